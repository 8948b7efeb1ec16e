/** Which of the files in a folder or an archive are its data. */

const SUREST = "shp|[ctp]sv|geojson(l|s|seq)?|ndjson|jsonl|(geo)?parquet|pq|arrows?|feather|ipc|fgb|gpkg";
/** These often lie beside data as a legend or a preview of it. */
const SELDOM = "xls[xm]|km[lz]|gpx|topojson|esrijson";

const ending = (extensions: string): RegExp => new RegExp(`\\.(${extensions})(\\.gz)?$`, "i");

export const IN_ARCHIVE: readonly RegExp[] = [
  ending(SUREST),
  ending("json|tab|txt|dat|zip"),
  /(^|\/)[^./]+$/,
  ending(SELDOM),
];

export const IN_FOLDER: readonly RegExp[] = [
  ending(`${SUREST}|json|tab|zip|flatgeobuf|geopackage|shapefile`),
  ending(SELDOM),
  ending("txt"),
];

/** Names that say a file is about the data. */
export const ABOUT = /(^|[/\\])(read_?me|licen[cs]e|copying)[^/\\]*$/i;

/** Kinds are in order of how sure their names are. A later kind counts only where there is none of an earlier one. */
export function dataAmong(paths: readonly string[], kinds: readonly RegExp[]): string[] {
  return kinds.map((kind) => paths.filter((path) => kind.test(path))).find((some) => some.length > 0) ?? [];
}
