/** Tells a first row of data from a header, and names the columns of a table that has none. */
import { parseTime } from "../../written/times.js";
import { looksLikeGeometry } from "../geometry-columns/geometry-cell.js";

/** The columns of GeoNames' dumps, the best-known table that comes with no header. */
const GEONAMES = `geonameid name asciiname alternatenames latitude longitude feature_class feature_code country_code cc2
  admin1_code admin2_code admin3_code admin4_code population elevation dem timezone modification_date`.split(/\s+/);

const FRACTION = /^[+-]?\d+[.,]\d+$/;
const INTEGER = /^[+-]?\d+$/;

function shapeOf(text: string): "empty" | "geometry" | "fraction" | "integer" | "date" | "text" {
  if (text === "") return "empty";
  if (looksLikeGeometry(text)) return "geometry";
  if (FRACTION.test(text)) return "fraction";
  return INTEGER.test(text) ? "integer" : parseTime(text) ? "date" : "text";
}

/**
 * A header has a word above a column of numbers, dates or shapes. A line with no such word is data if it has what
 * titles hardly are, and "doubtful" if it has only whole numbers, which may be years.
 */
export function firstLineIs(
  first: readonly string[],
  rows: readonly (readonly string[])[],
): "header" | "data" | "doubtful" {
  const own = first.map(shapeOf);
  if (own.includes("geometry")) return "data";
  const below = first.map((_, cell) => new Set(rows.map((row) => shapeOf(row[cell] ?? ""))).add("empty"));
  const isTitle = (cell: number): boolean => own[cell] === "text" && below[cell].size > 1 && !below[cell].has("text");
  if (own.some((_, cell) => isTitle(cell))) return "header";
  const alike = own.filter((shape, cell) => below[cell].has(shape) || rows.length === 0);
  const fractions = first.filter(
    (_, cell) => own[cell] === "fraction" && (below[cell].has("fraction") || rows.length === 0),
  );
  // Levels such as 0.5 and 0.95 can be titles.
  if (alike.includes("date") || fractions.some((text) => /[.,]\d{3}/.test(text))) return "data";
  if (fractions.length > 0)
    return own.every((shape, cell) => below[cell].has(shape) || shape === "integer") ? "data" : "doubtful";
  const isYears = first.every((text, cell) => own[cell] !== "integer" || /^(1[89]|20)\d\d$/.test(text));
  return alike.includes("integer") && !isYears ? "doubtful" : "header";
}

export function namesWithoutHeader(first: readonly string[]): string[] {
  const isGeoNames =
    first.length === GEONAMES.length &&
    INTEGER.test(first[0]) &&
    /^[A-Z]?$/.test(first[6]) &&
    shapeOf(first[18]) === "date";
  return isGeoNames ? GEONAMES : first.map((_, cell) => `column_${cell + 1}`);
}
