/** What the head of a JSON file shows of how its rows are laid out. */
import type { ByteSource } from "../../io/byte-source.js";
import { BadRecord, INCOMPLETE, nextLine, textStart } from "../text/window.js";
import { Feature, GEOMETRY_TYPE, type Syntax } from "./feature.js";
import { COMMA, Members, OPEN_ARRAY, OPEN_OBJECT, skipSpace } from "./json.js";

export const HEAD_BYTES = 256 << 10;

export type Dialect = "geojson" | "topojson" | "esrijson" | "json";

/** `json` is plain records. What the head leaves in doubt is GeoJSON. */
export async function dialectOf(source: ByteSource): Promise<Dialect> {
  const bytes = await source.read(await textStart(source), HEAD_BYTES);
  const first = firstObject(bytes);
  const type = first.texts.get("type")?.slice(1, -1) ?? "";
  const head = bytes.toString("latin1");
  if (type === "Topology") return "topojson";
  if (/"type"\s*:\s*"Feature(Collection)?"/.test(head)) return "geojson";
  if (GEOMETRY_TYPE.test(type) && (first.texts.has("coordinates") || first.texts.has("geometries"))) return "geojson";
  if (!type && (first.texts.get("arcs")?.startsWith("[") || (first.texts.has("objects") && head.includes('"arcs"'))))
    return "topojson";
  const isEsri = /"esri(Geometry|FieldType)|"features"\s*:\s*\[\s*\{\s*"attributes"/.test(head);
  if (isEsri && ["features", "fields", "geometryType"].some((key) => first.texts.has(key))) return "esrijson";
  if (first.texts.has("features") && first.isTop) return "geojson";
  return first.isWhole || listsIn(bytes).length > 0 ? "json" : "geojson";
}

/** The start of each value of the first object, as far as the head has them. */
function firstObject(bytes: Buffer): {
  texts: Map<string, string>;
  isTop: boolean;
  isWhole: boolean;
  isAlone: boolean;
} {
  const top = skipSpace(bytes, 0, bytes.length);
  const start = bytes[top] === OPEN_ARRAY ? skipSpace(bytes, top + 1, bytes.length) : top;
  const members = new Members();
  let end = INCOMPLETE;
  try {
    if (bytes[start] === OPEN_OBJECT) end = members.scan(bytes, start, bytes.length);
  } catch (error) {
    if (!(error instanceof BadRecord)) throw error;
  }
  const texts = new Map(
    members.starts.map((at, i) => [
      members.keys[i],
      bytes.toString("utf8", at, Math.min(at + 256, members.ends[i] ?? Infinity)),
    ]),
  );
  const isAlone = end === INCOMPLETE || skipSpace(bytes, end, bytes.length) === bytes.length;
  return { texts, isTop: start === top, isWhole: end !== INCOMPLETE, isAlone };
}

/** The members that are lists of objects, where the file is one object, as the answer of a web service often is. */
export function listsIn(bytes: Buffer): string[] {
  const { texts, isTop, isAlone } = firstObject(bytes);
  return isTop && isAlone ? [...texts].filter(([, text]) => /^\[\s*\{/.test(text)).map(([key]) => key) : [];
}

/** Lines when the first line is one whole feature and more follows. Unknown when the head cannot show it. */
export async function shapeOf(source: ByteSource, syntax: Syntax): Promise<"lines" | "document" | "unknown"> {
  const bytes = await source.read(await textStart(source), HEAD_BYTES);
  const start = skipSpace(bytes, 0, bytes.length);
  const lineEnd = nextLine(bytes, start, source.size <= HEAD_BYTES);
  if (start === bytes.length) return "unknown";
  if (lineEnd === INCOMPLETE) return bytes.includes('"FeatureCollection"') ? "document" : "unknown";
  if (!isFeatureLine(syntax, bytes, start, lineEnd)) {
    // A bad first line does not make a document, where the next two are whole features with no comma after them.
    const second = nextLine(bytes, lineEnd, source.size <= HEAD_BYTES);
    const third = second === INCOMPLETE ? second : nextLine(bytes, second, source.size <= HEAD_BYTES);
    const isLines =
      third !== INCOMPLETE &&
      isFeatureLine(syntax, bytes, lineEnd, second) &&
      isFeatureLine(syntax, bytes, second, third);
    return isLines ? "lines" : "document";
  }
  return skipSpace(bytes, lineEnd, bytes.length) < bytes.length ? "lines" : "unknown";
}

function isFeatureLine(syntax: Syntax, bytes: Buffer, start: number, end: number): boolean {
  try {
    const stop = new Feature(syntax).scan(bytes, skipSpace(bytes, start, end), end);
    return stop !== INCOMPLETE && bytes[skipSpace(bytes, stop, end)] !== COMMA;
  } catch (error) {
    if (error instanceof BadRecord) return false;
    throw error;
  }
}
