/** Results of geoshard and of PostGIS as one kind of text, so that they can be compared with each other and with files. */
import type { Dataset } from "geoshard";
import pg from "pg";
import wkx from "wkx";
import type { Postgis } from "../harness/postgis.js";

export interface Result {
  readonly names: readonly string[];
  /** Each row's cells, joined by " | ". */
  readonly rows: readonly string[];
}

/** A fraction keeps 12 digits, as `numeric` is a double here and sums may be added in another order there. */
export function cellText(value: unknown): string {
  if (value === null || value === undefined) return "NULL";
  if (typeof value === "number") return String(Number.isInteger(value) ? value : Number(value.toPrecision(12)));
  if (typeof value !== "object") return value === "" ? "''" : String(value);
  if (value instanceof Date)
    return value
      .toISOString()
      .replace(/(T00:00:00)?(\.000)?Z$/, "")
      .replace("T", " ");
  if (value instanceof Uint8Array) return `\\x${Buffer.from(value).toString("hex")}`;
  if (value instanceof wkx.Geometry) return value.toWkt();
  if (Array.isArray(value)) return `[${value.map(cellText).join(", ")}]`;
  return `{${Object.entries(value)
    .map(([name, field]) => `${name}: ${cellText(field)}`)
    .join(", ")}}`;
}

export async function ourResult(dataset: Dataset, signal?: AbortSignal): Promise<Result & { warnings: string[] }> {
  let names: string[] = [];
  const warnings: string[] = [];
  const rows = await dataset.collect({
    signal,
    onSchema: ({ fields }) => {
      names = fields.map(({ name }) => name);
    },
    onWarning: (warning) => warnings.push(warning),
  });
  return { names, rows: rows.map((row) => names.map((name) => cellText(row[name])).join(" | ")), warnings };
}

const { INT8, NUMERIC, DATE, TIMESTAMP, INTERVAL } = pg.types.builtins;
const TEXT_LIST = 1009;
const NUMBER_LISTS = [1016, 1231];
/** Types from here on belong to extensions, and the only ones that these tests select are PostGIS's shapes. */
const FIRST_EXTENSION_TYPE = 16_384;

const exactNumber = (text: string) => (/^-?\d+$/.test(text) ? BigInt(text) : Number(text));

/** WKB writes an empty point as NaNs, which wkx takes for coordinates. */
function parseShape(hex: string): wkx.Geometry {
  const shape = wkx.Geometry.parse(Buffer.from(hex, "hex"));
  return shape instanceof wkx.Point && Number.isNaN(shape.x) ? new wkx.Point() : shape;
}

/** Reads PostgreSQL's text as the value that the SDK would give. */
function parserOf(type: number): (text: string) => unknown {
  const usual = (of = type) => pg.types.getTypeParser(of);
  if (type === INT8 || type === NUMERIC) return exactNumber;
  if (NUMBER_LISTS.includes(type)) return (text) => usual(TEXT_LIST)(text).map((item) => item && exactNumber(item));
  if (type === DATE) return (text) => new Date(text);
  if (type === TIMESTAMP) return (text) => new Date(`${text.replace(" ", "T")}Z`);
  if (type >= FIRST_EXTENSION_TYPE) return parseShape;
  if (type !== INTERVAL) return usual();
  return (text) => {
    const { years = 0, months = 0, days = 0, hours = 0, minutes = 0, seconds = 0, milliseconds = 0 } = usual()(text);
    return { months: years * 12 + months, days, seconds: hours * 3600 + minutes * 60 + seconds + milliseconds / 1000 };
  };
}

export async function postgisResult(postgis: Postgis, sql: string, params?: unknown[]): Promise<Result> {
  const { fields, rows } = await postgis.table(sql, params, parserOf);
  return { names: fields.map(({ name }) => name), rows: rows.map((row) => row.map(cellText).join(" | ")) };
}

/** How two lists of rows differ, or null. */
export function difference(found: readonly string[], expected: readonly string[], isOrdered: boolean): string | null {
  const surplus = new Map<string, number>();
  for (const row of found) surplus.set(row, (surplus.get(row) ?? 0) + 1);
  for (const row of expected) surplus.set(row, (surplus.get(row) ?? 0) - 1);
  const wrong = [...surplus].filter(([, count]) => count !== 0);
  if (wrong.length > 0) {
    const lines = wrong
      .slice(0, 6)
      .map(([row, count]) => `${count > 0 ? "extra" : "missing"} ×${Math.abs(count)}: ${row}`);
    return [`${found.length} rows for ${expected.length}`, ...lines].join("\n");
  }
  const at = isOrdered ? found.findIndex((row, i) => row !== expected[i]) : -1;
  return at < 0 ? null : `Row ${at + 1} is out of order: ${found[at]} for ${expected[at]}`;
}
