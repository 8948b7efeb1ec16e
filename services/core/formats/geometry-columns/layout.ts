/** Works out which columns hold the geometry. Where two readings are possible it asks instead of guessing. */

import { type Crs, GEOMETRY, LON_LAT } from "../../columns/schema.js";
import { crsOfName, crsOfSrid } from "../../crs/names.js";
import { GeoshardError, usageError } from "../../errors.js";
import { isMissingMark } from "../../written/missing.js";
import type { ReadOptions } from "../contract/format.js";
import { columnNamed, looseName, uniqueNames } from "../text/names.js";
import { listed, quoted } from "../text/window.js";
import { pairOf } from "./coordinates.js";
import { fitsLonLat, looksLikeGeometry, sridOf } from "./geometry-cell.js";
import {
  coordinatePairs,
  GEOMETRY_TITLE,
  gridPairs,
  isHemisphereTitle,
  namesDegrees,
  namesLatitudeFirst,
  POSITION_TITLE,
  type TitledPair,
  Z_TITLE,
} from "./titles.js";

export interface PairLayout {
  readonly kind: "pair";
  readonly x: number;
  readonly y: number;
  readonly z?: number;
  /** The columns of E or W, and of N or S, that give the coordinates their signs. */
  readonly hemispheres?: Partial<TitledPair>;
  /** Where `x` and `y` are one column. With addresses, a cell may be an address alone. */
  readonly inOneCell?: { readonly isLatitudeFirst: boolean; readonly hasAddresses: boolean };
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
  /** A unique name for each column. Only one that is replaced by its geometry is called `geometry`. */
  readonly names: readonly string[];
  readonly crs: Crs | null;
  readonly warnings?: readonly string[];
};

/** The first rows, trimmed. */
export type Sample = readonly (readonly string[])[];

const HEMISPHERES = { x: /^(e(ast)?|w(est)?)$/i, y: /^(n(orth)?|s(outh)?)$/i };

export function findLayout(file: string, titles: readonly string[], sample: Sample, options: ReadOptions): Layout {
  const place = givenPlace(file, titles, options) ?? detectPlace(file, titles, sample);
  const names = uniqueNames(titles, [GEOMETRY]);
  if (place.kind === "none") {
    if (options.z) throw new GeoshardError("bad-input", place.advice);
    return { ...place, names, crs: null };
  }
  const declared = options.crs ? crsOfName(options.crs) : null;
  if (place.kind === "pair") {
    const hemispheres = hemisphereColumns(titles, sample, place);
    const crs = declared ?? (namesDegrees(titles[place.x]) && namesDegrees(titles[place.y]) ? LON_LAT : null);
    return { ...place, z: heightColumn(file, titles, options.z), ...(hemispheres && { hemispheres }), names, crs };
  }
  const values = valuesOf(sample, place.column);
  if (holdsPairs(values)) {
    const { doubt, ...inOneCell } = oneCellForm(titles[place.column], values);
    const taken = `${file}: ${quoted(values[0])} in ${quoted(names[place.column])} was read with the ${doubt} first`;
    return {
      ...{ kind: "pair", x: place.column, y: place.column, z: heightColumn(file, titles, options.z), inOneCell },
      names,
      crs: declared ?? LON_LAT,
      warnings: doubt ? [`${taken}. If that is wrong, call the column "lat_lon" or "lon_lat" to give the order.`] : [],
    };
  }
  const srids = values.map(sridOf);
  const srid = srids.find((code) => code !== 0) ?? srids.at(0);
  return {
    ...place,
    srid,
    names: uniqueNames(titles.with(place.column, ""), [GEOMETRY]).with(place.column, GEOMETRY),
    crs: srid ? crsOfSrid(srid) : isBesideLonLat(titles, values) ? LON_LAT : null,
    warnings: unusedHeights(file, options),
  };
}

/** Only a point that is made of columns takes a column of heights. It throws unless `--z` may be for another input. */
export function unusedHeights(file: string, { z, shared }: ReadOptions): string[] {
  if (z === "" || z === "*") return [];
  const text = `${file} has whole geometries, so --z is not for it.`;
  if (shared?.includes("z")) return [text];
  throw usageError(`${text} Give --x and --y too, or leave it out.`);
}

/** Whether these could be the titles of a header, going by the columns that hold the geometry. */
export function namesGeometry(titles: readonly string[], { x, geometryColumn }: ReadOptions): boolean {
  const given = looseName(geometryColumn || x);
  if (given) return titles.some((title) => looseName(title) === given);
  if (titles.some((title) => GEOMETRY_TITLE.test(title))) return true;
  return coordinatePairs(titles).length + gridPairs(titles).length > 0;
}

/** The positions of the columns that the geometry is made of. */
export function columnsOf(place: PairLayout | CellLayout): number[] {
  if (place.kind === "cell") return [place.column];
  const { x, y, z, hemispheres } = place;
  return [...new Set([x, y, z, hemispheres?.x, hemispheres?.y].flatMap((column) => column ?? []))];
}

/** Whether each coordinate is all in its own column. */
export function isOfNumbers({ hemispheres, inOneCell }: PairLayout): boolean {
  return !hemispheres && !inOneCell;
}

/** For `describe`. */
export function geometryDetail(layout: Layout, titles: readonly string[]): Record<string, string> {
  if (layout.kind === "none") return {};
  const shown = layout.kind === "cell" ? [layout.column] : [...new Set([layout.x, layout.y])];
  return { geometry: shown.map((column) => uniqueNames(titles)[column]).join(", ") };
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

function heightColumn(file: string, titles: readonly string[], name: string): number | undefined {
  if (name !== "*") return name ? columnNamed(file, titles, name, "--z") : undefined;
  const found = titles.filter((title) => Z_TITLE.test(title));
  if (found.length === 1) return titles.indexOf(found[0]);
  throw usageError(`${file}: which of ${listed(found.length > 0 ? found : titles)} holds z? Name it with --z.`);
}

function detectPlace(file: string, titles: readonly string[], sample: Sample): PairLayout | CellLayout | NoLayout {
  const columns = titles.map((_, column): CellLayout => ({ kind: "cell", column }));
  const asPlace = (pair: TitledPair): PairLayout => ({ kind: "pair", ...pair });
  const pairs = coordinatePairs(titles).map(asPlace);
  const hasPoints = pairs.some(({ x }) => sample.some((row) => row[x] !== ""));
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
    columns.filter(({ column }) => POSITION_TITLE.test(titles[column]) && holdsDegrees(valuesOf(sample, column))),
    gridPairs(titles).map(asPlace),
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

/** A column of N and S counts if its title says what it is, or if it and its partner each follow their coordinate. */
function hemisphereColumns(
  titles: readonly string[],
  sample: Sample,
  pair: TitledPair,
): Partial<TitledPair> | undefined {
  const holdsLetters = (column: number, axis: "x" | "y"): boolean => {
    const values = column < titles.length ? valuesOf(sample, column) : [];
    return values.length > 0 && values.every((text) => HEMISPHERES[axis].test(text));
  };
  if (holdsLetters(pair.x + 1, "x") && holdsLetters(pair.y + 1, "y")) return { x: pair.x + 1, y: pair.y + 1 };
  if (!namesDegrees(titles[pair.x])) return undefined;
  const [x, y] = (["x", "y"] as const).map((axis) => {
    const column = titles.findIndex((title, i) => isHemisphereTitle(title, axis) && holdsLetters(i, axis));
    // Beside signed coordinates, it is some other direction.
    return column >= 0 && !valuesOf(sample, pair[axis]).some((text) => text.startsWith("-")) ? column : undefined;
  });
  return x === undefined && y === undefined ? undefined : { x, y };
}

function holdsPairs(values: readonly string[]): boolean {
  return !values.some(looksLikeGeometry) && values.some(pairOf);
}

/** Stricter, for a column that the user did not name: `12,5` may be one number, and `3, 4` a place on a board. */
function holdsDegrees(values: readonly string[]): boolean {
  const pairs = values.flatMap((text) => pairOf(text) ?? []);
  const fit = pairs.filter(({ values: both }) => both.every((value) => Math.abs(value) <= 360));
  const isFine = fit.some(({ values: both }) => !both.some(Number.isInteger));
  return isFine && fit.length === pairs.length && pairs.length * 2 >= values.length && holdsPairs(values);
}

/** People and most exports put the latitude first, and arrays follow GeoJSON. `doubt` is set where that is all there is to go by. */
function oneCellForm(
  title: string,
  values: readonly string[],
): NonNullable<PairLayout["inOneCell"]> & { doubt?: string } {
  const pairs = values.flatMap((text) => pairOf(text) ?? []);
  const hasAddresses = pairs.some(({ isAfterText }) => isAfterText);
  const [first, second] = [0, 1].map((i) => pairs.some(({ values: both }) => Math.abs(both[i]) > 90));
  const shown =
    namesLatitudeFirst(title) ??
    pairs[0].isLatitudeFirst ??
    (first ? false : second || hasAddresses ? true : undefined);
  const isLatitudeFirst = shown ?? !values[0].startsWith("[");
  return {
    isLatitudeFirst,
    hasAddresses,
    ...(shown === undefined && { doubt: isLatitudeFirst ? "latitude" : "longitude" }),
  };
}

/** As in a CSV that was written from a table of points, unless its geometry was converted on the way. */
function isBesideLonLat(titles: readonly string[], shapes: readonly string[]): boolean {
  return coordinatePairs(titles).some(({ x }) => namesDegrees(titles[x])) && shapes.every(fitsLonLat);
}

function valuesOf(sample: Sample, column: number): string[] {
  return sample.map((row) => row[column]).filter((text) => text !== "" && !isMissingMark(text));
}
