import { describe, expect, test } from "vitest";
import { rowsOf } from "../harness/answers.js";
import { gaussian, seededRandom } from "../harness/random.js";
import { NO_POSTGIS, useCluster, usePostgis } from "../harness/suite.js";

const square = (x, y, side) =>
  `POLYGON((${x} ${y},${x + side} ${y},${x + side} ${y + side},${x} ${y + side},${x} ${y}))`;

/** Each makes a row's WKT. Those of 25,000 rows are spread over tasks. */
const SHAPES = {
  "blobs of points": (random, id) =>
    `POINT(${(id % 13) * 40 + gaussian(random) * 9} ${(id % 7) * 40 + gaussian(random) * 9})`,
  "points on a lattice, exactly the distance apart": (random) =>
    `POINT(${Math.floor(random() * 170)} ${Math.floor(random() * 170)})`,
  "a chain through many tiles": (random, id) => `POINT(${((id * 7919) % 25_000) * 0.2} ${random()})`,
  "points with lines, polygons, repeats and nothing": (random, id) => {
    const [x, y] = [random() * 200, random() * 200];
    if (id % 500 === 0) return ["", "POINT EMPTY", "POINT(5 5)", square(50, 50, 3)][(id / 500) % 4];
    if (id % 100 === 1) return `LINESTRING(${x} ${y},${x + gaussian(random) * 15} ${y + gaussian(random) * 15})`;
    return id % 10 === 2 ? square(x, y, random() * 2) : `POINT(${x} ${y})`;
  },
  "long lines with few neighbours": (random, id) => {
    const [x, y] = [random() * 3000, random() * 3000];
    if (id % 50 === 0) return `LINESTRING(${x} ${y},${x + gaussian(random) * 200} ${y + gaussian(random) * 200})`;
    return `POINT(${Math.round(x / 40) * 40 + random()} ${Math.round(y / 40) * 40 + random()})`;
  },
};

/** Each cluster is called by its first row, as the engines number them differently. */
function byFirstRow(rows) {
  const firsts = new Map();
  return rows.map(([id, cluster]) =>
    cluster === null ? null : (firsts.get(cluster) ?? firsts.set(cluster, id).get(cluster)),
  );
}

describe.skipIf(NO_POSTGIS)("algorithms over many rows, beside PostGIS's", () => {
  const suite = useCluster({ executors: 2 });
  const postgis = usePostgis("set client_min_messages = error");

  async function load(count, wktOf) {
    const random = seededRandom(count);
    const lines = Array.from({ length: count }, (_, id) => `${id},${wktOf(random, id).replace(/.+/, '"$&"')}\n`);
    const path = suite.file("shapes.csv", `id,geometry\n${lines.join("")}`);
    await postgis.server.query("drop table if exists shapes; create table shapes (id int, geometry geometry)");
    await postgis.server.copyCsv("shapes", path);
    const ours = (sql, options = {}) => rowsOf(suite.geo.sql(sql, { tables: { shapes: path }, ...options }));
    const theirs = async (sql) => (await postgis.server.query(sql)).map(Object.values);
    return { ours, theirs };
  }

  test.each(Object.keys(SHAPES))("DBSCAN over tasks finds PostGIS's clusters in %s", async (name) => {
    const { ours, theirs } = await load(25_000, SHAPES[name]);
    for (const [eps, least, order] of [
      [1, 4, "id"],
      [1, 9, "id desc"],
    ]) {
      const select = (window) =>
        `select id, ST_ClusterDBSCAN(geometry, ${eps}, ${least}) over (${window} order by ${order}) from shapes order by id`;
      const found = await ours(select(""));
      expect(byFirstRow(found)).toEqual(byFirstRow(await theirs(select(""))));
      expect(found.some(([, cluster]) => cluster !== null) || least === 9).toBe(true);
      // A partition is one task's, and must get the very same numbers.
      expect(found).toEqual(await ours(select("partition by id < 0")));
    }
  });

  test("DBSCAN of many rows gathers only the clusters", async () => {
    const { ours } = await load(25_000, SHAPES["blobs of points"]);
    const plan = (await ours("explain analyze select id, ST_ClusterDBSCAN(geometry, 1, 4) over () from shapes")).join(
      "\n",
    );
    expect(plan).toMatch(/window first core, row_number for each tile/);
    expect(Number(/window merged cluster \(([\d,]+) rows/.exec(plan)[1].replace(",", ""))).toBeLessThan(2500);
  });

  test("DBSCAN takes a distance of 0, a count of 1 and partitions", async () => {
    const { ours, theirs } = await load(
      400,
      (random) => `POINT(${Math.floor(random() * 20)} ${Math.floor(random() * 20)})`,
    );
    for (const window of [
      "(geometry, 0, 2) over (order by id)",
      "(geometry, 1, 1) over (order by id)",
      "(geometry, 1.5, 3) over (partition by id % 2 order by id)",
    ]) {
      const sql = `select id, ST_ClusterDBSCAN${window} * 2 + ${window.includes("partition") ? "id % 2" : "0"} from shapes order by id`;
      expect(byFirstRow(await ours(sql))).toEqual(byFirstRow(await theirs(sql)));
    }
  });

  test.each([
    ["points", SHAPES["blobs of points"]],
    ["mixed shapes", SHAPES["points with lines, polygons, repeats and nothing"]],
    [
      "weighted points with heights",
      (random) => `POINT ZM (${random() * 99} ${random() * 99} ${random() * 99} ${1 + random() * 9})`,
    ],
  ])("k-means gives PostGIS's numbers to %s", async (_, wktOf) => {
    const { ours, theirs } = await load(1200, wktOf);
    for (const args of ["1", "7", "3, 60"]) {
      const sql = `select ST_ClusterKMeans(geometry, ${args}) over (order by id) from shapes order by id`;
      expect(await ours(sql), args).toEqual(await theirs(sql));
    }
  });

  test("a large union is merged in tiles, beside the other aggregates of its groups", async () => {
    const { ours, theirs } = await load(9000, (random, id) =>
      id % 1000 === 0 ? "" : square(random() * 150, random() * 150, random() * 2),
    );
    for (const key of ["id < 0", "nullif(id % 2, 1) = 0"]) {
      const sql = `select k, n::int, round(ST_Area(u)::numeric, 6)::float8, ST_NumGeometries(u), ST_NRings(u), ST_IsValid(u)
        from (select ${key} as k, count(*) as n, ST_Union(geometry) filter (where id <> 7) as u from shapes group by 1) t order by 1`;
      expect(await ours(sql)).toEqual(await theirs(sql));
    }
    const whole = "select ST_AsBinary(ST_Union(geometry)) from shapes";
    expect((await ours(`explain ${whole}`)).join("\n").match(/aggregate st_union/g)).toHaveLength(3);
    expect(await ours(whole, { strategy: "partitioned" })).toEqual(await ours(whole));
    expect(await ours(`${whole} where id * id < 0`)).toEqual([[null]]);
  });
});
