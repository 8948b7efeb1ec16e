/** The tables of `plans/*.sql`. They have sizes and statistics, as Parquet files do, and no rows. */

import { GeoshardError } from "../../services/core/errors.js";
import { Effort } from "../../services/driver/plan/effort.js";

const struct = (name: string, children: object[]) => ({ name, type: "struct", children });
const dayOf = (date: string) => Date.parse(date) / 86_400_000;
const QUARTERS = ["2024-01-01", "2024-04-01", "2024-07-01", "2024-10-01", "2025-01-01"].map(dayOf);

function table(name: string, types: object, splits: { rows: number; boxes?: number[]; columns?: object }[]) {
  const fields = Object.entries(types).map(([field, type]) => ({
    name: field,
    ...(typeof type === "string" ? { type } : type),
  }));
  const rows = splits.reduce((total, split) => total + split.rows, 0);
  return {
    name,
    schema: { fields, crs: null },
    rows,
    bytes: rows * 100,
    splits: splits.map(({ columns = {}, ...split }) => ({
      ...split,
      bytes: split.rows * 100,
      statistics: new Map(Object.entries(columns).map(([key, known]) => [key, { bytes: split.rows * 8, ...known }])),
    })),
    origin: { kind: "files", fileBytes: rows * 50, isSurveyed: false },
  };
}

const ids = (count: number) => ({ min: 1, max: count, nulls: 0 });

/** Each split of `trips` is a quarter of 2024, and each of `points` a strip 10 wide. */
export const PLAN_TABLES = {
  trips: table(
    "trips",
    { id: "int64", zone: "int64", driver: "int64", fare: "double", tip: "double", day: "date", pickup: "bytes" },
    [0, 1, 2, 3].map((i) => ({
      rows: 1e6,
      columns: {
        id: { min: i * 1e6 + 1, max: (i + 1) * 1e6, nulls: 0 },
        zone: { ...ids(300), nulls: i === 0 ? 9 : 0 },
        driver: ids(50_000),
        fare: { min: 0, max: 100 * (i + 1), nulls: 0 },
        day: { min: QUARTERS[i], max: QUARTERS[i + 1] - 1, nulls: 0 },
      },
    })),
  ),
  drivers: table("drivers", { id: "int64", name: "string", home: "int64" }, [
    { rows: 50_000, columns: { id: ids(50_000), home: ids(300) } },
  ]),
  zones: table("zones", { id: "int64", name: "string", borough: "int64", reach: "double", geometry: "geometry" }, [
    { rows: 300, columns: { id: ids(300), name: { distinct: 300 }, borough: ids(5) } },
  ]),
  boroughs: table("boroughs", { id: "int64", name: "string" }, [{ rows: 5, columns: { id: ids(5) } }]),
  airports: table("airports", { id: "int64", state: "string", geometry: "geometry" }, [{ rows: 3000 }]),
  points: table(
    "points",
    { id: "int64", geometry: "geometry" },
    [0, 10, 20, 30].map((x) => ({ rows: 250_000, boxes: [x, 0, x + 10, 10] })),
  ),
  places: table(
    "places",
    {
      id: "int64",
      names: { type: "json", shape: struct("names", [{ name: "Primary", type: "string" }]) },
      tags: { type: "list", children: [{ name: "element", type: "string" }] },
    },
    [{ rows: 1000 }],
  ),
  saved: { ...table("saved", { id: "int64", geometry: "geometry" }, [{ rows: 500 }]), origin: { kind: "stored" } },
};

export function sourcesOf(tables: Record<string, object>) {
  return {
    effort: new Effort(),
    allowCode: false,
    warn() {},
    storedNames: async () => Object.keys(tables),
    async stored(name: string) {
      if (Object.hasOwn(tables, name)) return tables[name];
      throw new GeoshardError("not-found", `No dataset is called ${name}.`);
    },
  };
}
