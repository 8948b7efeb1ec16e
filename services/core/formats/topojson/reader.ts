/** Reads one object of a TopoJSON topology: a row for each geometry of a collection. */
import { feature } from "topojson-client";
import { type Crs, LON_LAT } from "../../columns/schema.js";
import { usageError } from "../../errors.js";
import { geoJsonToWkb } from "../../geometry/geojson.js";
import { isLonLat } from "../../geometry/lon-lat.js";
import { checkVertices, GeometryError } from "../../geometry/wkb.js";
import type { OpenReader } from "../contract/format.js";
import { type JsonValue, openWhole, rowsOf, writeMembers } from "../geojson/whole.js";
import { crsOfMember, memberOf } from "../geometry-columns/crs-member.js";
import { openDocument } from "../records/document.js";
import type { TypedRows } from "../records/typed-rows.js";
import { findColumn } from "../text/names.js";
import { BadRecord, listed, quoted } from "../text/window.js";

type Topology = Parameters<typeof feature>[0];

export const openTopoJson: OpenReader = (source, options) =>
  openWhole(source, (top) => {
    const objects = top.get("objects")?.members() ?? new Map<string, JsonValue>();
    const names = [...objects.keys()];
    if (names.length === 0) throw new BadRecord('the topology has no "objects", so it is not TopoJSON.');
    const layer = names[options.layer ? findColumn(names, options.layer) : 0];
    const object = objects.get(layer);
    if (!object)
      throw usageError(`${source.name} has no object ${quoted(options.layer)} for --layer. It has ${listed(names)}.`);
    const arcs = top.get("arcs")?.parse() ?? [];
    if (!Array.isArray(arcs)) throw new BadRecord('the "arcs" are not an array.', top.get("arcs")?.start);
    // Whatever is wrong with it fails the row that uses it.
    const topology = { type: "Topology", objects: {}, arcs, transform: top.get("transform")?.parse() } as Topology;
    const list = object.members().get("geometries");
    const isChosen = options.layer !== "" || names.length === 1;
    const document = {
      details: { format: "topojson", layer },
      crs: top.has("crs") ? crsOfMember(top.get("crs")?.parse()) : impliedCrs(top.get("bbox")?.parse()),
      warnings: isChosen
        ? []
        : [`${source.name} has ${listed(names)}, and the first was read. Choose one with --layer.`],
      rows: () => rowsOf(source, list?.elements() ?? [object], (members, rows) => writeObject(topology, members, rows)),
    };
    return openDocument(source, document, options);
  });

/** Many topologies are projected for drawing, and do not say so. */
function impliedCrs(box: unknown): Crs | null {
  return Array.isArray(box) && box.length === 4 && !isLonLat(box[0], box[1], box[2], box[3]) ? null : LON_LAT;
}

function writeObject(topology: Topology, members: Map<string, JsonValue>, rows: TypedRows): void {
  const [id, properties] = [members.get("id"), members.get("properties")];
  const ownId = id?.parse();
  if (typeof ownId === "number")
    rows.setUntyped(rows.column("id"), id?.bytes.toString("latin1", id.start, id.end) ?? "");
  else if (id) rows.set(rows.column("id"), "string", String(ownId));
  function keepSecondId(name: string, text: string): boolean {
    if (name !== "id" || !id) return false;
    if (text !== String(ownId)) rows.set(rows.column("id_property"), "string", text);
    return true;
  }
  if (properties) writeMembers(properties, rows, keepSecondId);
  if (!members.has("type")) return;
  const shape = Object.fromEntries(
    ["type", "arcs", "coordinates", "geometries"].map((key) => [key, members.get(key)?.parse()]),
  );
  checkVertices(verticesOf(shape, topology.arcs));
  rows.setGeometry(geoJsonToWkb(geometryOf(topology, shape)));
}

/** A few bytes can name a long arc many times over, so a shape is measured before it is made. */
function verticesOf(value: unknown, arcs: readonly unknown[]): number {
  if (Array.isArray(value)) return value.reduce((sum: number, part) => sum + verticesOf(part, arcs), 0);
  if (typeof value !== "number")
    return value ? verticesOf([memberOf(value, "arcs"), memberOf(value, "geometries")], arcs) : 0;
  const arc = arcs[value < 0 ? -value - 1 : value];
  if (Array.isArray(arc)) return arc.length;
  throw new GeometryError(`the topology has no arc ${value}`);
}

function geometryOf(topology: Topology, shape: unknown): unknown {
  const members = memberOf(shape, "geometries");
  if (Array.isArray(members))
    return { type: "GeometryCollection", geometries: members.map((member) => geometryOf(topology, member)) };
  try {
    return memberOf(feature(topology, shape as Topology["objects"][string]), "geometry");
  } catch {
    throw new GeometryError("its arcs or coordinates are not laid out as its type needs");
  }
}
