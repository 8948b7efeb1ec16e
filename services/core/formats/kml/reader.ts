/** Reads KML: a row for each placemark, whatever folder it is in. */
import { type FieldType, LON_LAT } from "../../columns/schema.js";
import { warn } from "../../warnings.js";
import type { OpenReader } from "../contract/format.js";
import { openDocument, type WriteRow } from "../records/document.js";
import type { TypedRows } from "../records/typed-rows.js";
import { chunksOf } from "../text/stream.js";
import { childOf, childrenOf, type Element, recordsOf } from "../xml/elements.js";
import { placemarkWkb, shapesIn } from "./geometry.js";

const UNREAD = ["NetworkLink", "GroundOverlay", "PhotoOverlay"];
const KML = { format: "KML", roots: ["kml", "Document", "Folder"], records: ["Placemark", "Schema", ...UNREAD] };

export const openKml: OpenReader = (source, options) => {
  async function* rows(): AsyncGenerator<WriteRow[]> {
    const texts = new Set<string>();
    for await (const records of recordsOf(source.name, chunksOf(source), KML)) {
      yield records.flatMap((record): WriteRow[] => {
        if (record.name === "Placemark") return [(into) => writePlacemark(record, texts, into)];
        if (record.name !== "Schema") warn(record.name, `${source.name} has a ${record.name}, which is not read.`);
        for (const { attributes } of childrenOf(record, "SimpleField")) {
          if (/string/i.test(attributes.get("type") ?? "")) texts.add(attributes.get("name") ?? "");
        }
        return [];
      });
    }
  }
  return openDocument(source, { details: { format: "kml" }, crs: LON_LAT, rows }, options);
};

/** `texts` are the fields that a schema declares to be text. */
function writePlacemark(placemark: Element, texts: ReadonlySet<string>, rows: TypedRows): void {
  const extended = childOf(placemark, "ExtendedData");
  const fields = [
    ...childrenOf(extended, "Data").map((data) => [data, childOf(data, "value")] as const),
    ...childrenOf(extended, "SchemaData").flatMap((data) =>
      childrenOf(data, "SimpleData").map((one) => [one, one] as const),
    ),
  ];
  const written = new Map<string, string>();
  /** A second value under one name is kept too. */
  function columnFor(title: string, text: string): number {
    let name = title;
    for (let copy = 2; (written.get(name) ?? text) !== text && copy < 100; copy++) name = `${title}_${copy}`;
    written.set(name, text);
    return rows.column(name);
  }
  function set(name: string, type: FieldType, text = ""): void {
    if (text.trim() !== "") rows.setText(columnFor(name, text.trim()), type, text.trim());
  }

  const tracks = shapesIn(placemark).flatMap((shape) => [shape, ...childrenOf(shape, "Track")]);
  const times = tracks.flatMap((track) => childrenOf(track, "when").map(({ text }) => text.trim()));
  const span = childOf(placemark, "TimeSpan");
  set("id", "string", placemark.attributes.get("id"));
  for (const name of ["name", "description", "address"]) set(name, "string", childOf(placemark, name)?.text);
  if (placemark.parent?.name === "Folder") set("folder", "string", childOf(placemark.parent, "name")?.text);
  set(
    "time",
    "timestamp",
    (childOf(childOf(placemark, "TimeStamp"), "when") ?? childOf(span, "begin"))?.text ?? times[0],
  );
  set("end_time", "timestamp", childOf(span, "end")?.text ?? times.at(-1));
  if (times.length > 0) set("times", "json", JSON.stringify(times));
  for (const [{ attributes }, value] of fields) {
    const [name, text] = [attributes.get("name") ?? "", value?.text ?? ""];
    if (texts.has(name)) rows.set(columnFor(name, text), "string", text);
    else rows.setUntyped(columnFor(name, text), text);
  }
  rows.setGeometry(placemarkWkb(placemark));
}
