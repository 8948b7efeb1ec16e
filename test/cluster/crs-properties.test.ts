import { afterAll, beforeAll, describe, expect, test } from "vitest";
import type { Dataset } from "../../services/client/index.js";
import { hasPostgis, type Postgis, startPostgis } from "../harness/postgis.js";
import { seededRandom } from "../harness/random.js";
import { line, point, polygon, rectangle, times, wktCsv } from "../harness/shapes.js";
import { useCluster } from "../harness/suite.js";

/** Shapes are drawn on the map `srid`, within `metres` of a place, and joined to others in each of the `others`. */
const REGIONS = [
  { srid: 32633, place: [15, 60], metres: 400e3, others: [4326, 3857] },
  { srid: 32760, place: [180, -17], metres: 300e3, others: [4326, 3832] },
  { srid: 5070, place: [-100, 40], metres: 1500e3, others: [4326, 3857] },
  { srid: 3338, place: [-179.999, 53], metres: 600e3, others: [4269, 3413] },
  { srid: 2263, place: [-73.5, 40.8], metres: 60e3, others: [4326, 5070] },
  { srid: 27700, place: [-2, 53], metres: 100e3, others: [4326, 3035] },
  { srid: 3857, place: [30, 65], metres: 2500e3, others: [4326, 3413] },
  { srid: 3413, place: [0, 90], metres: 400e3, others: [4326, 6931] },
  { srid: 3031, place: [0, -90], metres: 400e3, others: [4326, 6932] },
  { srid: 3832, place: [180, 0], metres: 3000e3, others: [4326, 3857] },
];
const PLANS = [{ strategy: "broadcast" }, { strategy: "partitioned", partitions: 3 }];
const quiet = { onWarning() {} };

/** Points, lines and star-shaped polygons, some with a hole. `size` and `spread` are in the map's units. */
function draw(random, count: number, [x, y]: number[], spread: number, size: number) {
  return times(count, (i) => {
    const [cx, cy] = i === 0 ? [x, y] : [x, y].map((middle) => middle + (random() * 2 - 1) * spread);
    const corners = 5 + (i % 4);
    const star = (least: number, most: number) =>
      times(corners, (corner) => {
        const [angle, radius] = [
          ((corner + random() / 2) / corners) * 2 * Math.PI,
          size * (least + random() * (most - least)),
        ];
        return [cx + radius * Math.cos(angle), cy + radius * Math.sin(angle)];
      });
    if (i % 4 === 2) return point(cx, cy);
    if (i % 4 === 3) return line(...star(0.3, 1).slice(0, 3));
    return i % 8 === 5 ? polygon(star(0.6, 1), star(0.1, 0.25)) : polygon(star(0.3, 1));
  });
}

/** Valid rows in longitude and latitude, of which those near the region are left out. */
const ELSEWHERE = [
  ...times(12, (i) => [-90, -60, -30, 0, 30, 60].map((y) => rectangle([i * 30 - 180, y, i * 30 - 150, y + 30]))).flat(),
  ...times(36, (i) => [-90, -45, 0, 45, 90].map((y) => point(i * 10 - 180, y))).flat(),
  rectangle([-180, -85, 180, -70]),
  rectangle([-180, 75, 180, 90]),
];

describe.skipIf(!hasPostgis() && !process.env.CI)("shapes give the same pairs in two systems as in one", () => {
  const suite = useCluster();
  let postgis: Postgis;
  beforeAll(async () => {
    postgis = await startPostgis();
  });
  afterAll(() => postgis?.close());

  const store = (table: string, shapes, srid: number) =>
    postgis.query(
      `CREATE TABLE ${table} AS SELECT n - 1 AS id, ST_GeomFromText(wkt, ${srid}) AS geom
       FROM unnest('{${shapes.map(({ wkt }) => `"${wkt}"`)}}'::text[]) WITH ORDINALITY AS t(wkt, n)`,
    );
  const read = (rows, srid: number) =>
    suite.geo.read(suite.file("shapes.csv", `id,wkt\n${rows.map(({ id, wkt }) => `${id},"${wkt}"\n`).join("")}`), {
      crs: `EPSG:${srid}`,
    });
  const keys = (rows, [a, b] = ["id", "id_right"]) => rows.map((row) => `${row[a]} ${row[b]}`).sort();

  describe.each(REGIONS)("on the map EPSG:$srid", ({ srid, place, metres, others }) => {
    const unit = srid === 2263 ? 0.3048 : 1;
    const [spread, limit] = [metres / unit, metres / 20];
    const dense = (geometry: string) => `ST_Segmentize(${geometry}, ${spread / 1000})`;
    const onGlobe = (geometry: string) => `ST_Transform(${dense(geometry)}, 4326)::geography`;
    let large: Dataset;

    beforeAll(async () => {
      const [{ x, y }] = await postgis.query(
        `SELECT ST_X(p) AS x, ST_Y(p) AS y FROM ST_Transform(ST_Point(${place}, 4326), ${srid}) p`,
      );
      const random = seededRandom(srid);
      await postgis.query("DROP TABLE IF EXISTS a, b, far");
      await store("a", draw(random, 6, [x, y], spread / 2, spread / 2), srid);
      await store("b", [point(x, y), ...draw(random, 40, [x, y], spread * 0.6, spread / 16)], srid);
      await store("far", ELSEWHERE, 4326);
      large = read(await postgis.query("SELECT id, ST_AsText(geom, 20) AS wkt FROM a"), srid);
    });

    /** The small shapes as PostGIS moves them, but for those that it tears, and in lon/lat the rest of the world. */
    async function smallIn(other: number) {
      const isLonLat = other === 4326 || other === 4269;
      await postgis.query(`DROP TABLE IF EXISTS moved; CREATE TABLE moved AS
        SELECT *, ${onGlobe("geom")} AS geog FROM (SELECT *, ST_Transform(${dense("geom")}, ${other}) AS there FROM b) t
        WHERE ST_XMax(there) - ST_XMin(there) < ${isLonLat ? 90 : 1e7}`);
      const far = `SELECT id + 1000, ST_AsText(geom) FROM far
        WHERE NOT ST_DWithin(ST_Segmentize(geom, 1)::geography, ST_Point(${place})::geography, ${2 * metres})`;
      const rows = await postgis.query(
        `SELECT id, ST_AsText(there, 20) AS wkt FROM moved ${isLonLat ? `UNION ALL ${far}` : ""}`,
      );
      return read(rows, other);
    }

    test.each(others)("against EPSG:%d, in both orders and with both strategies", async (other) => {
      const small = await smallIn(other);
      const conditions = [
        [{ predicate: "intersects" }, {}, "ST_Intersects(a.geom, b.geom)"],
        [{ predicate: "contains" }, { predicate: "within" }, "ST_Contains(a.geom, b.geom)"],
        [{ distance: `${limit}m` }, {}, `ST_DWithin(a.geog, b.geog, ${limit}, false)`],
      ];
      for (const [i, [condition, converse, sql]] of conditions.entries()) {
        const expected = keys(
          await postgis.query(`WITH a AS MATERIALIZED (SELECT *, ${onGlobe("geom")} AS geog FROM a)
            SELECT a.id, b.id AS id_right FROM a JOIN moved b ON ${sql}`),
        );
        expect(expected.length).toBeGreaterThan(2);
        // The orders swap strategies from one condition to the next.
        const pairs = (left, right, options, turn) =>
          left
            .join(right, { ...options, ...PLANS[turn % 2] })
            .select(["id", "id_right"])
            .collect(quiet);
        expect(keys(await pairs(large, small, condition, i)), sql).toEqual(expected);
        expect(keys(await pairs(small, large, { ...condition, ...converse }, i + 1), ["id_right", "id"]), sql).toEqual(
          expected,
        );
      }
    });

    test("in SQL, in a bare distance, and once they are converted or written as GeoJSON", async () => {
      const small = await smallIn(4326);
      const pairsWhere = async (on: string) =>
        keys(await postgis.query(`SELECT a.id, b.id AS id_right FROM a JOIN moved b ON ${on}`));
      const expected = await pairsWhere("ST_Intersects(a.geom, b.geom)");
      const asked = (a, on: string) =>
        suite.geo
          .sql(`select a.id, b.id as id_right from a join b on ${on}`, { tables: { a, b: small } })
          .collect(quiet);
      const path = suite.file("large.geojson", "");
      await large.write(path, quiet);
      for (const side of [large, large.toCrs("4326"), suite.geo.read(path)])
        expect(keys(await asked(side, "ST_Intersects(b.geometry, a.geometry)"))).toEqual(expected);
      const near = (table) => `ST_DWithin(a.${table}, b.${table}, ${spread / 20})`;
      expect(keys(await asked(large, near("geometry")))).toEqual(await pairsWhere(near("geom")));
    });
  });

  test("a shape is cut where the new map is, and keeps its area", async () => {
    const shapes = [rectangle([60, 20, 110, 50]), rectangle([-180, -85, 180, -70]), rectangle([-110, 30, -90, 45])];
    const moved = suite.geo.read(suite.file("world.csv", wktCsv(shapes)), { crs: "4326" }).toCrs("5070");
    const rows = await moved.select(["id", "ST_Area(geometry) as area"]).orderBy("id").collect();
    // Albers keeps areas, and so does EPSG:6933, on which these boxes stay boxes.
    for (const [id, { wkt }] of shapes.entries()) {
      const [{ area }] = await postgis.query(
        `SELECT ST_Area(ST_Transform('SRID=4326;${wkt}'::geometry, 6933)) AS area`,
      );
      expect(rows[id].area / area).toBeCloseTo(1, 5);
    }
  });

  test("a shape round the one place that a map cannot show is refused", async () => {
    const antipode = suite.geo.read(suite.file("sea.csv", wktCsv([rectangle([-175, -57, -165, -47])])), {
      crs: "4326",
    });
    await expect(antipode.toCrs("3035").collect()).rejects.toThrow(/cannot be transformed from EPSG:4326 to EPSG:3035/);
  });
});
