/** Works out which columns hold the geometry. Where two readings are possible it asks instead of guessing. */

import { type Crs, GEOMETRY, LON_LAT } from "../../columns/schema.js";
import { crsOfName, crsOfSrid } from "../../crs/names.js";
import { GeoshardError, usageError } from "../../errors.js";
import type { ReadOptions } from "../contract/format.js";
import { listed, quoted } from "../text/window.js";
import { looksLikeGeometry, sridOf } from "./geometry-cell.js";
import { uniqueNames } from "./header.js";

export interface PairLayout {
  readonly kind: "pair";
  readonly x: number;
  readonly y: number;
  readonly z?: number;
}

export interface CellLayout {
  readonly kind: "cell";
  readonly column: number;
  /** That of the first rows, which is 0 when they name none, or undefined when they hold no geometry. */
  readonly srid?: number;
}

/** A table with no geometry, or with several that could be meant. */
export interface NoLayout {
  readonly kind: "none";
  /** For a user who needs one. */
  readonly advice: string;
}

export type Layout = (PairLayout | CellLayout | NoLayout) & {
  /** A unique name for each column. Only the one that holds the geometry is called `geometry`. */
  readonly names: readonly string[];
  readonly crs: Crs | null;
};

type Sample = readonly (readonly string[])[];

const LONGITUDE = /longitude|long|lng|lon|经度/g;
const LATITUDE = /latitude|lat|纬度/g;
const X = /(?<![a-z])x(?![a-z])|^x(?=coord)/g;
const Y = /(?<![a-z])y(?![a-z])|^y(?=coord)/g;
const LONGEST_TITLE = 200;
const Z_TITLE = /^(z|alt(itude)?|elev(ation)?|ele|height)$/i;
const GEOMETRY_TITLE = /^(geometry|geom|the_geom|geog|e?wk[tb]|(wk[tb]_geom|geom_wk[tb])(etry)?|\.?geo(json)?)$/i;

/** `sample` is the first rows, trimmed. */
export function findLayout(file: string, titles: readonly string[], sample: Sample, options: ReadOptions): Layout {
  const place = givenPlace(file, titles, options) ?? detectPlace(file, titles, sample);
  if (place.kind === "none") {
    if (options.z) throw new GeoshardError("bad-input", place.advice);
    return { ...place, names: uniqueNames(titles, [GEOMETRY]), crs: null };
  }
  if (place.kind === "pair") {
    const isLonLat = [place.x, place.y].every(
      (i) => stems(titles[i], LONGITUDE).length + stems(titles[i], LATITUDE).length,
    );
    const crs = options.crs ? crsOfName(options.crs) : isLonLat ? LON_LAT : null;
    return { ...place, z: heightColumn(file, titles, options.z), names: uniqueNames(titles, [GEOMETRY]), crs };
  }
  if (looksLikeGeometry(titles[place.column])) {
    throw new GeoshardError(
      "bad-input",
      `${file} starts with a row of data. Add a header line that names the columns.`,
    );
  }
  const others = titles.with(place.column, "");
  const srids = valuesOf(sample, place.column).map(sridOf);
  const srid = srids.find((code) => code !== 0) ?? srids.at(0);
  const names = uniqueNames(others, [GEOMETRY]).with(place.column, GEOMETRY);
  return { ...place, srid, names, crs: srid ? crsOfSrid(srid) : null };
}

/** Whether these could be the titles of a header, going by the columns that hold the geometry. */
export function namesGeometry(titles: readonly string[], { x, geometryColumn }: ReadOptions): boolean {
  const given = (geometryColumn || x).trim().toLowerCase();
  if (given) return titles.some((title) => title.toLowerCase() === given);
  if (titles.some((title) => GEOMETRY_TITLE.test(title))) return true;
  return pairsOf(titles, LONGITUDE, LATITUDE).length + pairsOf(titles, X, Y).length > 0;
}

function givenPlace(file: string, titles: readonly string[], options: ReadOptions): PairLayout | CellLayout | null {
  const { x, y, geometryColumn } = options;
  if (geometryColumn && (x || y)) throw usageError("Give either --geometry-column or --x and --y, not both.");
  if (!x !== !y) throw usageError("--x and --y go together. Name both columns.");
  const find = (name: string, flag: string): number => columnNamed(file, titles, name, flag);
  if (geometryColumn) return { kind: "cell", column: find(geometryColumn, "--geometry-column") };
  if (!x) return null;
  const pair: PairLayout = { kind: "pair", x: find(x, "--x"), y: find(y, "--y") };
  if (pair.x === pair.y) throw usageError(`--x and --y both name ${quoted(x)}. Name two columns.`);
  return pair;
}

export function columnNamed(file: string, titles: readonly string[], name: string, flag: string): number {
  const names = uniqueNames(titles);
  if (names.includes(name)) return names.indexOf(name);
  const alike = names.filter((other) => other.toLowerCase() === name.trim().toLowerCase());
  if (alike.length === 1) return names.indexOf(alike[0]);
  throw usageError(`${file} has no column ${quoted(name)} for ${flag}. Its columns are ${listed(names)}.`);
}

function heightColumn(file: string, titles: readonly string[], name: string): number | undefined {
  if (name !== "*") return name ? columnNamed(file, titles, name, "--z") : undefined;
  const found = titles.filter((title) => Z_TITLE.test(title));
  if (found.length === 1) return titles.indexOf(found[0]);
  throw usageError(`${file}: which of ${listed(found.length > 0 ? found : titles)} holds z? Name it with --z.`);
}

function detectPlace(file: string, titles: readonly string[], sample: Sample): PairLayout | CellLayout | NoLayout {
  const columns = titles.map((_, column): CellLayout => ({ kind: "cell", column }));
  const pairs = [...pairsOf(titles, LONGITUDE, LATITUDE), ...pairsOf(titles, X, Y)];
  const hasPoints = pairs.some(({ x }) => valuesOf(sample, x).length > 0);
  const isTitled = ({ column }: CellLayout): boolean => GEOMETRY_TITLE.test(titles[column]);
  const shapes = columns.filter((cell) => {
    const values = valuesOf(sample, cell.column);
    // A few bad cells do not hide the column, unless there are coordinates to go by instead.
    const least = hasPoints ? values.length : values.length / 2;
    if (!isTitled(cell)) return values.length > 0 && values.filter(looksLikeGeometry).length >= least;
    return values.length > 0 ? values.some(looksLikeGeometry) : !hasPoints;
  });
  const [found] = [
    shapes.filter(({ column }) => titles[column].toLowerCase() === GEOMETRY),
    shapes.filter(isTitled),
    [...pairs, ...shapes],
    columns.filter(isTitled),
  ].filter((places) => places.length > 0);
  if (found?.length === 1) return found[0];

  const names = uniqueNames(titles);
  const advice = "Name two coordinate columns with --x and --y, or one of WKT, WKB or GeoJSON with --geometry-column.";
  if (!found) return { kind: "none", advice: `${file}: no geometry in the columns ${listed(names)}. ${advice}` };
  const choices = found.slice(0, 8).map((place) => {
    return place.kind === "cell" ? quoted(names[place.column]) : `${quoted(names[place.x])}/${quoted(names[place.y])}`;
  });
  return { kind: "none", advice: `${file}: is the geometry in ${choices.join(" or ")}? ${advice}` };
}

/** Columns whose titles differ only in the two words, such as `pickup_lon` and `pickup_lat`. */
function pairsOf(titles: readonly string[], xWord: RegExp, yWord: RegExp): PairLayout[] {
  const ys = titles.map((title, y) => ({ y, rests: stems(title, yWord) })).filter(({ rests }) => rests.length > 0);
  return titles.flatMap((title, x) =>
    stems(title, xWord).flatMap((rest) =>
      ys.filter(({ rests }) => rests.includes(rest)).map(({ y }): PairLayout => ({ kind: "pair", x, y })),
    ),
  );
}

/** The title without the word, for each place where the word starts or ends a part of it. */
function stems(title: string, word: RegExp): string[] {
  if (title.length > LONGEST_TITLE) return [];
  const text = title.replace(/([a-z])([A-Z])/g, "$1_$2").toLowerCase();
  return Array.from(text.matchAll(word), (match) => [
    text.slice(0, match.index),
    text.slice(match.index + match[0].length),
  ])
    .filter(([before, after]) => !/[a-z]$/.test(before) || !/^[a-z]/.test(after))
    .map((parts) => parts.join("\0"));
}

function valuesOf(sample: Sample, column: number): string[] {
  return sample.map((row) => row[column]).filter((text) => text !== "");
}
