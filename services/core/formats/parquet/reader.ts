import type { ColumnMetaData } from "hyparquet";
import { LON_LAT } from "../../columns/schema.js";
import type { ByteSource } from "../../io/byte-source.js";
import { sumOf } from "../../sum.js";
import { check } from "../columnar/damage.js";
import { coveringNames, crsOfValue, geoColumns } from "../columnar/geo-metadata.js";
import { openTable } from "../columnar/reader.js";
import type { Column, Declared, Group, Table } from "../columnar/table.js";
import { type ColumnType, holds } from "../columnar/types.js";
import type { OpenReader } from "../contract/format.js";
import { quoted } from "../text/window.js";
import { coordinateExtent, coveringExtent, geospatialExtent } from "./extent.js";
import { type Footer, footerOf, type RowGroup } from "./footer.js";
import { kindOf, NestedChunk, shapeOf } from "./nested.js";
import { LeafChunk } from "./pages.js";
import { isFlat, leafType, leavesOf, type Node } from "./schema.js";
import { leafStatistics, valueBytes } from "./statistics.js";

export const openParquet: OpenReader = (source, options) =>
  openTable(source, "Parquet", () => loadTable(source, options.ownNames ?? false), options);

/** Parquet's own GEOMETRY and GEOGRAPHY types. */
function nativeGeometry({ element }: Node, keys: Footer["keys"]): Declared | undefined {
  const logical = element.logical_type;
  if (logical?.type !== "GEOMETRY" && logical?.type !== "GEOGRAPHY") return undefined;
  const key = /^projjson:(.*)/s.exec(logical.crs ?? "")?.[1];
  check(key === undefined || keys.get(key), "its coordinate system is missing from its metadata");
  const crs = logical.crs ? crsOfValue(key === undefined ? logical.crs : keys.get(key)) : LON_LAT;
  return { encoding: "wkb", crs, curvedEdges: logical.type === "GEOGRAPHY", primary: false };
}

/** Text, where the statistics show a value that the usual type cannot hold. */
function fittingType(leaf: Node, footer: Footer): ColumnType {
  const type = leafType(leaf.element);
  if (!type.asText || type.type === "double" || leaf.element.type === "INT96") return type;
  const isHeld = (value: unknown): boolean => typeof value !== "bigint" || holds(type, BigInt.asIntN(64, value));
  // The library rounds the bounds of a wide decimal, so each is decoded here, to 1 if it does not fit.
  const misfits: ColumnType = { type: "int32", convert: (cell) => Number(!holds(type, cell)) };
  const fits =
    leaf.element.type === "INT64"
      ? footer.groups.every(({ chunks }) => {
          const { min_value: least, max_value: greatest } = chunks[leaf.chunk].meta_data.statistics ?? {};
          return isHeld(least) && isHeld(greatest);
        })
      : leafStatistics(footer, leaf, misfits).every(({ min, max }) => !min && !max);
  return fits ? type : type.asText;
}

function nodeAt(nodes: readonly Node[], [name, ...rest]: readonly string[]): Node | undefined {
  const node = nodes.find(({ element }) => element.name === name);
  return node && rest.length > 0 ? nodeAt(node.children, rest) : node;
}

function hasVariant({ element, children }: Node): boolean {
  return element.logical_type?.type === "VARIANT" || children.some(hasVariant);
}

function columnOf(source: ByteSource, footer: Footer, node: Node): Column {
  const { groups } = footer;
  const { name } = node.element;
  const leaves = leavesOf(node);
  const openLeaf = (group: number, leaf: Node): LeafChunk =>
    new LeafChunk(source, groups[group].chunks[leaf.chunk], leaf, groups[group].rows);
  const total = (group: number, size: (chunk: ColumnMetaData) => number): number =>
    sumOf(leaves, ({ chunk }) => size(groups[group].chunks[chunk].meta_data));
  const bytes = (group: number): number => total(group, (chunk) => Number(chunk.total_uncompressed_size));
  if (isFlat(node)) {
    return {
      name,
      type: fittingType(node, footer),
      bytes,
      open: (group) => openLeaf(group, node),
      statistics: (type) => leafStatistics(footer, node, type),
    };
  }
  const isStruct = kindOf(node) === "struct" && node.repetition === 0;
  return {
    name,
    type: { type: "json" },
    shape: shapeOf(node, (leaf) => fittingType(leaf, footer)),
    fields: isStruct ? node.children.map((child) => columnOf(source, footer, child)) : undefined,
    dimensions: leaves.map(({ element }) => element.name).join(""),
    bytes,
    open: (group) => new NestedChunk(node, groups[group].rows, (leaf) => openLeaf(group, leaf)),
    statistics: () => groups.map((_, group) => ({ bytes: total(group, valueBytes) })),
  };
}

/** Without an index, pages are found by reading their headers, which is too slow from afar. */
function groupOf({ rows, chunks }: RowGroup, isNear: boolean): Group {
  const sizes = chunks.map(({ meta_data: chunk }) => Number(chunk.total_uncompressed_size));
  const largest = chunks[sizes.indexOf(sizes.reduce((most, size) => Math.max(most, size), 0))];
  const counts = largest?.meta_data.encoding_stats?.filter(({ page_type: type }) => type !== "DICTIONARY_PAGE");
  const canCut = isNear || chunks.every((chunk) => chunk.offset_index_length);
  return { rows, canCut, pages: Math.min(rows, sumOf(counts ?? [], ({ count }) => Number(count)) || 1) };
}

async function loadTable(source: ByteSource, ownNames: boolean): Promise<Table> {
  const footer = await footerOf(source);
  const { tree, groups, keys, isOurs } = footer;
  const geo = geoColumns(keys.get("geo"));
  const coverings = coveringNames(geo.columns);
  // Another writer's boxes are a column that its users query. Ours were added to the user's table.
  const isHidden = ({ element }: Node): boolean => coverings.has(element.name) && (isOurs || !ownNames);
  const nodes = tree.filter((node) => !isHidden(node) && !hasVariant(node));
  const codecs = new Set(groups.flatMap(({ chunks }) => chunks.map(({ meta_data }) => String(meta_data.codec))));
  return {
    details: {
      format: "parquet",
      ...(geo.version && { geoparquet: geo.version }),
      compression: [...codecs].join(", ").toLowerCase() || "uncompressed",
      "row groups": String(groups.length),
    },
    warnings: tree
      .filter(hasVariant)
      .map(({ element }) => `${source.name}: the VARIANT column ${quoted(element.name)} is left out. Save it as JSON.`),
    columns: nodes.map((node) => ({
      ...columnOf(source, footer, node),
      declared: geo.columns.get(node.element.name) ?? nativeGeometry(node, keys),
    })),
    groups: groups.map((group) => groupOf(group, source.readInto !== undefined)),
    extent(group, place, crs) {
      const chunks = groups[group].chunks.map(({ meta_data: chunk }) => chunk);
      if (place.kind === "pair") return coordinateExtent(chunks, nodes[place.x], nodes[place.y]);
      const node = nodes[place.column];
      const stated = geo.columns.get(node.element.name);
      const geographic = crs?.geographic ?? false;
      const covering = stated?.covering?.map((path) => nodeAt(tree, path));
      const [x, y] = stated ? leavesOf(node) : [];
      // Our own boxes never wrap.
      return (
        (covering && coveringExtent(chunks, covering, geographic, isOurs || (stated?.onlyPoints ?? false))) ??
        geospatialExtent(chunks[node.chunk], geographic) ??
        coordinateExtent(chunks, x, y)
      );
    },
  };
}
