import type { ColumnMetaData, FileMetaData } from "hyparquet";
import { parquetMetadata } from "hyparquet/src/metadata.js";
import { LON_LAT } from "../../columns/schema.js";
import type { ByteSource } from "../../io/byte-source.js";
import { check } from "../columnar/damage.js";
import { coveringNames, crsOfValue, geoColumns } from "../columnar/geo-metadata.js";
import { openTable } from "../columnar/reader.js";
import type { Column, Declared, Table } from "../columnar/table.js";
import { type ColumnType, holds } from "../columnar/types.js";
import type { OpenReader } from "../format.js";
import { quoted } from "../text-window.js";
import { coordinateExtent, coveringExtent, geospatialExtent } from "./extent.js";
import { nestedCursor } from "./nested.js";
import { openChunk, openFirstPage, type Pages } from "./pages.js";
import { isFlat, leafType, leavesOf, type Node, schemaTree } from "./schema.js";
import { checkThrift } from "./thrift.js";

export const openParquet: OpenReader = (source, options) =>
  openTable(source.name, "Parquet", () => loadTable(source), options);

async function readFooter(source: ByteSource): Promise<FileMetaData> {
  check(source.size >= 12, `it has ${source.size} bytes`);
  const tail = await source.read(source.size - 8, source.size);
  const magic = tail.toString("latin1", 4);
  check(magic !== "PARE", "it is encrypted");
  check(magic === "PAR1", 'it does not end with "PAR1", so it may be cut short');
  const length = tail.readUInt32LE(0);
  check(length + 12 <= source.size, `its footer claims ${length} of ${source.size} bytes`);
  const footer = await source.read(source.size - 8 - length, source.size);
  checkThrift(footer);
  const raw = (value: bigint): bigint => value;
  const parsers = { timestampFromMilliseconds: raw, timestampFromNanoseconds: raw };
  return parquetMetadata(footer, { geoparquet: false, parsers });
}

function chunksOf({ row_groups: groups, num_rows: total }: FileMetaData, leaves: readonly Node[]): ColumnMetaData[][] {
  const rows = groups.reduce((sum, group) => sum + group.num_rows, 0n);
  check(rows === total && rows <= Number.MAX_SAFE_INTEGER, `it counts ${total} rows, and its groups hold ${rows}`);
  return groups.map(({ columns, num_rows: count }) => {
    check(count >= 0n && columns.length === leaves.length, "a row group does not fit the schema");
    return columns.map(({ meta_data: chunk, file_path: path, crypto_metadata: crypto }, i) => {
      check(chunk && !path && !crypto, "a column is encrypted or lies in another file");
      const { element, repetition } = leaves[i];
      check(
        chunk.type === element.type && chunk.path_in_schema.at(-1) === element.name,
        "a column does not fit the schema",
      );
      check(
        repetition > 0 ? chunk.num_values >= count : chunk.num_values === count,
        "a column does not fit its row group",
      );
      return chunk;
    });
  });
}

/** Parquet's own GEOMETRY and GEOGRAPHY types. */
function nativeGeometry({ element }: Node, keys: ReadonlyMap<string, string | undefined>): Declared | undefined {
  const logical = element.logical_type;
  if (logical?.type !== "GEOMETRY" && logical?.type !== "GEOGRAPHY") return undefined;
  const key = /^projjson:(.*)/s.exec(logical.crs ?? "")?.[1];
  check(key === undefined || keys.get(key), "its coordinate system is missing from its metadata");
  const crs = logical.crs ? crsOfValue(key === undefined ? logical.crs : keys.get(key)) : LON_LAT;
  return { encoding: "wkb", crs, curvedEdges: logical.type === "GEOGRAPHY", primary: false };
}

/** Text, where the statistics show a value that the usual type cannot hold. */
function columnType(node: Node, groups: readonly ColumnMetaData[][]): ColumnType {
  if (!isFlat(node)) return { type: "json" };
  const type = leafType(node.element);
  if (!type.asText || node.element.type !== "INT64") return type;
  const fits = groups.every((chunks) => {
    const { min_value: least, max_value: greatest } = chunks[node.chunk].statistics ?? {};
    return [least, greatest].every((value) => typeof value !== "bigint" || holds(type, BigInt.asIntN(64, value)));
  });
  return fits ? type : type.asText;
}

function nodeAt(nodes: readonly Node[], [name, ...rest]: readonly string[]): Node | undefined {
  const node = nodes.find(({ element }) => element.name === name);
  return node && rest.length > 0 ? nodeAt(node.children, rest) : node;
}

function hasVariant({ element, children }: Node): boolean {
  return element.logical_type?.type === "VARIANT" || children.some(hasVariant);
}

async function loadTable(source: ByteSource): Promise<Table> {
  const footer = await readFooter(source);
  const tree = schemaTree(footer.schema);
  const groups = chunksOf(footer, tree.flatMap(leavesOf));
  const keys = new Map(footer.key_value_metadata?.map(({ key, value }) => [key, value]));
  const geo = geoColumns(keys.get("geo"));
  const hidden = coveringNames(geo.columns);
  const nodes = tree.filter((node) => !hidden.has(node.element.name) && !hasVariant(node));
  const columns = nodes.map((node): Column => {
    const { name } = node.element;
    const declared = geo.columns.get(name) ?? nativeGeometry(node, keys);
    const ordinates = leavesOf(node).map(({ element }) => element.name);
    return { name, ...columnType(node, groups), declared, dimensions: ordinates.join("") };
  });
  // Our own boxes never wrap.
  const isOurs = footer.created_by?.startsWith("geoshard ") ?? false;
  const codecs = new Set(groups.flatMap((chunks) => chunks.map(({ codec }) => String(codec).toLowerCase())));
  return {
    details: {
      format: "parquet",
      ...(geo.version && { geoparquet: geo.version }),
      compression: [...codecs].join(", ") || "uncompressed",
      "row groups": String(groups.length),
    },
    warnings: tree
      .filter(hasVariant)
      .map(({ element }) => `${source.name}: the VARIANT column ${quoted(element.name)} is left out. Save it as JSON.`),
    columns,
    groups: groups.map((chunks, i) => ({
      rows: Number(footer.row_groups[i].num_rows),
      bytes: nodes.flatMap(leavesOf).reduce((sum, { chunk }) => sum + Number(chunks[chunk].total_uncompressed_size), 0),
    })),
    async open(group, column) {
      const node = nodes[column];
      const opened: Pages[] = [];
      for (const leaf of leavesOf(node)) opened[leaf.chunk] = await openChunk(source, groups[group][leaf.chunk], leaf);
      if (!isFlat(node)) return nestedCursor(node, (leaf) => opened[leaf.chunk]);
      const pages = opened[node.chunk];
      return () => pages.take();
    },
    async head(group, column) {
      const pages = await openFirstPage(source, groups[group][nodes[column].chunk], nodes[column]);
      return { rows: pages.left, next: () => pages.take() };
    },
    extent(group, place, crs) {
      const chunks = groups[group];
      if (place.kind === "pair") return coordinateExtent(chunks, nodes[place.x], nodes[place.y]);
      const node = nodes[place.column];
      const stated = geo.columns.get(node.element.name);
      const geographic = crs?.geographic ?? false;
      const covering = stated?.covering?.map((path) => nodeAt(tree, path));
      const [x, y] = stated ? leavesOf(node) : [];
      return (
        (covering && coveringExtent(chunks, covering, geographic, isOurs || (stated?.onlyPoints ?? false))) ??
        geospatialExtent(chunks[node.chunk], geographic) ??
        coordinateExtent(chunks, x, y)
      );
    },
  };
}
