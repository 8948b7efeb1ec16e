/** Puts the generator's tables into PostGIS and into a cluster, each from another kind of source and in several parts. */
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { type Dataset, Encoders } from "geoshard";
import type { TestCluster } from "../harness/cluster.js";
import { duck } from "../harness/columnar.js";
import type { Postgis } from "../harness/postgis.js";
import { type Cell, type Data, rowsOf, TABLES, type TableName } from "./generate/tables.js";

const TYPES = { id: "int", k: "int", n: "bigint", v: "float8", s: "text", ok: "boolean", day: "date" };
const CSV_TYPES = "id=bigint,k=bigint,n=bigint,v=double,s=text,ok=boolean,day=date";

const quoted = (cell: Cell) => (cell === null ? "NULL" : `'${cell}'`);

/** Statements that PostGIS and DuckDB both take. */
function creation(name: TableName, rows: Cell[][]): string {
  const columns = [
    ...Object.entries(TYPES).map((column) => column.join(" ")),
    ...(name === "d" ? [] : ["geometry geometry"]),
  ];
  const insert = `INSERT INTO ${name} VALUES ${rows.map((row) => `(${row.map(quoted)})`)};`;
  return `CREATE TABLE ${name} (${columns}); ${rows.length > 0 ? insert : ""}`;
}

export async function loadPostgis(postgis: Postgis, data: Data): Promise<void> {
  for (const { name } of TABLES) await postgis.query(`${creation(name, rowsOf(name, data))} ANALYZE ${name}`);
}

export async function loadCluster(cluster: TestCluster, data: Data): Promise<Record<string, string | Dataset>> {
  const { geo } = cluster;
  const parts = (name: TableName, count: number) => {
    const rows = rowsOf(name, data);
    const size = Math.ceil(rows.length / count);
    mkdirSync(join(cluster.folder, name));
    return Array.from({ length: count }, (_, i) => ({
      path: join(cluster.folder, name, `part-${i}`),
      rows: rows.slice(i * size, (i + 1) * size),
    }));
  };
  const parquet = async (name: TableName, count: number) => {
    for (const { path, rows } of parts(name, count))
      await duck(`${creation(name, rows)} COPY ${name} TO '${path}.parquet'`);
    return join(cluster.folder, name);
  };
  const csv = (name: TableName, count: number, header: string, shape: (wkt: Cell) => string) => {
    for (const { path, rows } of parts(name, count)) {
      const lines = rows.map((row) => `${row.slice(0, -1)},${shape(row.at(-1))}\n`);
      writeFileSync(`${path}.csv`, `${Object.keys(TYPES)},${header}\n${lines.join("")}`);
    }
    return join(cluster.folder, name);
  };

  await geo
    .read(await parquet("c", 1))
    .index({ partitions: 3 })
    .save("c");
  const values = rowsOf("d", data).map(([id, k, n, v, s, ok, day]) => {
    return { id, k, n: n === null ? null : BigInt(n), v, s, ok, day: day === null ? null : new Date(String(day)) };
  });
  const { int32, int64, double, string, boolean, date, struct } = Encoders;
  const encoder = struct({ id: int32(), k: int32(), n: int64(), v: double(), s: string(), ok: boolean(), day: date() });
  const wkt = (cell: Cell) => (cell === null ? "" : `"${cell}"`);
  const coordinates = (cell: Cell) => String(String(cell).match(/[\d.]+/g) ?? ",");
  return {
    a: await parquet("a", 3),
    b: geo.read(csv("b", 2, "geometry", wkt), { types: CSV_TYPES }),
    d: geo.from(values, { encoder }),
    // With no rows, DuckDB does not mark the column as a geometry.
    e: geo.read(await parquet("e", 1), { geometryColumn: "geometry" }),
    p: geo.read(csv("p", 2, "lon,lat", coordinates), { types: CSV_TYPES }),
  };
}
