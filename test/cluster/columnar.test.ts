import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { tableFromIPC } from "apache-arrow";
import { beforeAll, expect, test } from "vitest";
import { duck } from "../harness/columnar.js";
import { useCluster } from "../harness/suite.js";

const suite = useCluster();
const path = (name) => join(suite.cluster.folder, name);
const BOX = [-10, -5, 20, 15];
const IN_BOX = "lon BETWEEN -10 AND 20 AND lat BETWEEN -5 AND 15";
const SUMMARY = "count(*)::INT AS n, sum(hash(id, name, lon, lat))::TEXT AS digest";
let source = "";

beforeAll(async () => {
  source = path("points.parquet");
  await duck(`COPY (SELECT i + 9007199254740993 AS id, 'n' || i AS name, i / 64 - 150 AS lon, sin(i) * 80 AS lat
    FROM range(20000) t(i)) TO '${source}' (COMPRESSION zstd, ROW_GROUP_SIZE 2048)`);
});

async function idsInBox(file) {
  const rows = await suite.geo.read(file).range(BOX).select("id").collect();
  return rows.map(({ id }) => String(id)).sort();
}

const expectedIds = async () =>
  (await duck(`SELECT id FROM '${source}' WHERE ${IN_BOX} ORDER BY id`)).map(({ id }) => id);

test("a box query on Parquet finds the rows that DuckDB does", async () => {
  expect(await idsInBox(source)).toEqual(await expectedIds());
});

test.each([
  ["a file", "out.parquet", "out.parquet"],
  ["a folder of parts", "parts/", "parts/*.parquet"],
])("DuckDB reads back %s, and so do we", async (_, target, pattern) => {
  await suite.geo.read(source).write(path(target));
  const sound =
    "ST_AsText(geometry) LIKE 'POINT%' AND lon BETWEEN bbox.xmin AND bbox.xmax AND lat BETWEEN bbox.ymin AND bbox.ymax";
  expect(await duck(`SELECT ${SUMMARY} FROM '${path(pattern)}' WHERE ${sound}`)).toEqual(
    await duck(`SELECT ${SUMMARY} FROM '${source}'`),
  );
  expect(await idsInBox(path(target))).toEqual(await expectedIds());
});

test.runIf(existsSync("/proc/self/io"))("a box of a thousandth of our GeoParquet reads under 2% of it", async () => {
  const [scattered, parts] = [path("scattered.parquet"), path("sorted/")];
  await duck(`COPY (SELECT i AS id, hash(i) % 1000000 / 1e4 AS lon, hash(i, 1) % 1000000 / 2e4 AS lat
    FROM range(3000000) t(i)) TO '${scattered}'`);
  await suite.geo.read(scattered).write(parts);
  const size = readdirSync(parts).reduce((sum, name) => sum + statSync(join(parts, name)).size, 0);
  const bytesRead = () =>
    [suite.cluster.driver, ...suite.cluster.executors]
      .map(({ pid }) => Number(/rchar: (\d+)/.exec(readFileSync(`/proc/${pid}/io`, "utf8"))[1]))
      .reduce((sum, bytes) => sum + bytes);
  const ask = (x, y) =>
    suite.geo
      .sql(`select count(*)::int as n, sum(id)::float8 as ids from '${parts}'
        where ST_Intersects(geometry, ST_MakeEnvelope(${x}, ${y}, ${x + 2.5}, ${y + 2}))`)
      .collect();
  // The first query also reads the program.
  await ask(1, 1);
  const before = bytesRead();
  const found = await ask(61, 31);
  expect(bytesRead() - before).toBeLessThan(0.02 * size);
  expect(found).toEqual(
    await duck(`SELECT count(*)::INT AS n, sum(id)::DOUBLE AS ids FROM '${scattered}'
      WHERE lon BETWEEN 61 AND 63.5 AND lat BETWEEN 31 AND 33`),
  );
});

test.each(["out.arrow", "out.arrows"])("Apache Arrow reads back %s, and so do we", async (name) => {
  await suite.geo.read(source).write(path(name));
  expect(new Set(tableFromIPC(readFileSync(path(name))).getChild("id")).size).toBe(20000);
  expect(await idsInBox(path(name))).toEqual(await expectedIds());
});

test("a bad row is numbered from the top of the file", async () => {
  const bad = path("bad.parquet");
  await duck(
    `COPY (SELECT 1 AS lon, if(i = 5000, 140, 1) AS lat FROM range(6000) t(i)) TO '${bad}' (ROW_GROUP_SIZE 2048)`,
  );
  await expect(suite.geo.read(bad).collect()).rejects.toThrow(/bad\.parquet row 5,?001: latitude 140/);
});

test("a file that is cut short is refused by name", async () => {
  const cut = suite.file("cut.parquet", readFileSync(source).subarray(0, 5000));
  await expect(suite.geo.read(cut).count()).rejects.toThrow(/cut\.parquet cannot be read as Parquet/);
});

test("files of different types are one table, and their own bounds do not hide a row", async () => {
  await duck(`COPY (SELECT 9 AS code, {a: 1} AS s UNION ALL SELECT 10, {a: 2}) TO '${path("mixed-1.parquet")}'`);
  await duck(`COPY (SELECT 'x' AS code, {b: 'y', a: 3} AS s, true AS flag) TO '${path("mixed-2.parquet")}'`);
  const rowsWhere = (condition) =>
    suite.geo.sql(`select code from '${path("mixed-*.parquet")}' where ${condition} order by code`).collect();
  expect(await rowsWhere("code < '2'")).toEqual([{ code: "10" }]);
  expect(await rowsWhere("flag is null")).toEqual([{ code: "10" }, { code: "9" }]);
  expect(await rowsWhere("s->>'a' = '3'")).toEqual([{ code: "x" }]);
});

test("SQL filters on a field of a struct, and reads binary as geometry, across the splits of one row group", async () => {
  const file = path("one-group.parquet");
  await duck(`COPY (SELECT i AS id, {box: {x: i % 1000}} AS s, ST_AsWKB(('POINT (' || i || ' 1)')::GEOMETRY) AS place
    FROM range(140000) t(i)) TO '${file}' (ROW_GROUP_SIZE 1000000)`);
  const select = "select count(*) as n, sum(ST_X(ST_GeomFromWKB(place)) - id) as off, max(id) as last";
  expect(await suite.geo.sql(`${select} from '${file}' t where (t.s).box.x = 7`).collect()).toEqual([
    { n: 140, off: 0, last: 139_007 },
  ]);
});

test("a file with no geometry is a table until a step needs one, or it is read with a file that has one", async () => {
  const plain = path("shape-2.parquet");
  await duck(`COPY (SELECT 1 AS lon, 2 AS lat) TO '${path("shape-1.parquet")}'`);
  await duck(`COPY (SELECT 5 AS n) TO '${plain}'`);
  expect(await suite.geo.read(plain).collect()).toEqual([{ n: 5 }]);
  const advice = /shape-2\.parquet: no geometry in the columns "n".*{ x } and { y }/;
  await expect(suite.geo.read(plain).range(BOX).count()).rejects.toThrow(advice);
  await expect(suite.geo.read(path("shape-*.parquet")).count()).rejects.toThrow(advice);
});
