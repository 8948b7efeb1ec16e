import fc from "fast-check";
import { expect, test } from "vitest";
import { crsOfSrid } from "../../services/core/crs/names.js";
import { resolveCall } from "../../services/core/functions/catalog/resolve.js";
import { literal } from "../../services/core/functions/expression.js";
import { geos } from "../../services/core/geometry/geos.js";
import { canonicalWkb } from "../../services/core/geometry/wkb.js";
import { formatWkt, parseWkt } from "../../services/core/geometry/wkt.js";
import { column, fn, run } from "../harness/calls.js";

const SQUARE = "POLYGON((0 0,4 0,4 4,0 4,0 0))";
const BOWTIE = "POLYGON((0 0,2 2,2 0,0 2,0 0))";
const wkbOf = (wkt) => parseWkt(wkt).wkb;

/** Geometries go in and come out as WKT. */
async function call(name, ...args) {
  const given = args.map((arg) => (typeof arg === "number" && !Number.isFinite(arg) ? literal(arg, "double") : arg));
  const [result] = await run(fn(name, ...given));
  return result instanceof Uint8Array ? formatWkt(new DataView(result.buffer), result.byteOffset) : result;
}

// The answers are those of PostGIS 3.3.
const CASES = [
  ["st_equals", ["POINT EMPTY", "POLYGON EMPTY"], true],
  ["st_disjoint", ["POINT EMPTY", SQUARE], true],
  ["st_contains", [SQUARE, "POINT(0 2)"], false],
  ["st_covers", [SQUARE, "POINT(0 2)"], true],
  ["st_distance", ["POINT EMPTY", SQUARE], null],
  ["st_dwithin", ["POINT(7 8)", SQUARE, 5], true],
  ["st_x", ["POINT EMPTY"], null],
  ["st_z", ["POINT M (1 2 3)"], null],
  ["st_m", ["POINT ZM (1 2 3 4)"], 4],
  ["st_length", [`GEOMETRYCOLLECTION(${SQUARE},LINESTRING(0 0,3 4))`], 5],
  ["st_perimeter", [`GEOMETRYCOLLECTION(${SQUARE},LINESTRING(0 0,3 4))`], 16],
  ["st_isempty", ["GEOMETRYCOLLECTION(POINT EMPTY)"], true],
  ["st_astext", ["POINT(0.30000000000000004 1e-9)"], "POINT(0.3 1e-9)"],
  ["st_astext", ["POINT(1.5e15 0.00000012)"], "POINT(1.5e+15 0.00000012)"],
  ["st_astext", ["POINT(0.125 99.996)", 2], "POINT(0.12 100)"],
  ["st_astext", ["POINT(-0.001 -0)", 1], "POINT(0 0)"],
  ["st_astext", ["POINT(2.5 1200)", 0], "POINT(2 1200)"],
  ["st_asgeojson", ["POINT ZM (0.1234567891 2 3 4)"], '{"type":"Point","coordinates":[0.123456789,2,3]}'],
  ["st_envelope", ["LINESTRING(1 5,1 2)"], "LINESTRING(1 2,1 5)"],
  ["st_makeline", ["LINESTRING(0 0,1 1)", "LINESTRING(1 1,2 0)"], "LINESTRING(0 0,1 1,2 0)"],
  ["st_makeline", ["POINT(1 1)", "POINT Z (1 1 5)"], "LINESTRING Z (1 1 0,1 1 5)"],
  ["st_simplify", ["LINESTRING(0 0,1 1,2 0,3 5,4 0)", 1], "LINESTRING(0 0,2 0,3 5,4 0)"],
  ["st_simplify", [SQUARE, 10], null],
  ["st_simplify", [SQUARE, 10, true], "POLYGON((0 0,4 0,4 4,0 0))"],
  ["st_centroid", ["POINT Z (1 2 3)"], "POINT(1 2)"],
  ["st_centroid", ["MULTIPOINT((0 0),(2 4))"], "POINT(1 2)"],
  ["st_convexhull", ["LINESTRING M (0 0 1,1 1 2,2 2 3)"], "LINESTRING(0 0,2 2)"],
  ["st_buffer", ["POINT EMPTY", 1], "POLYGON EMPTY"],
  ["st_intersection", [SQUARE, "POINT(9 9)"], "POINT EMPTY"],
  ["st_isvalid", [BOWTIE], false],
  ["st_makevalid", ["MULTIPOLYGON(((0 0,1 0,1 1,0 0)))"], "MULTIPOLYGON(((0 0,1 0,1 1,0 0)))"],
  ["st_makevalid", ["LINESTRING(1 1,1 1)"], "POINT(1 1)"],
];

test.each(CASES)("%s of %j is %j", async (name, args, expected) => {
  expect(await call(name, ...args)).toBe(expected);
});

test("an unclosed ring is invalid, and repair closes it", async () => {
  expect(await call("st_isvalid", "POLYGON((0 0,4 0,4 4,0 4))")).toBe(false);
  expect(await call("st_makevalid", "POLYGON((0 0,4 0,4 4,0 4))")).toBe(SQUARE);
});

test.each([
  ["st_x", [SQUARE], /ST_X needs a point, not a Polygon/],
  ["st_point", [Number.NaN, 1], /finite coordinates/],
  ["st_geomfromtext", ["POINT(1 x)"], /cannot read "POINT\(1 x\)"/],
  ["st_geomfromtext", ["SRID=3857;POINT(1 2)", 4326], /has the SRID 3857/],
  ["st_dwithin", [SQUARE, SQUARE, -1], /0 or more/],
  ["st_buffer", [SQUARE, Infinity], /finite radius/],
  ["st_buffer", [SQUARE, 1, "endcap=pointy"], /cannot use "endcap=pointy"/],
  ["st_makeline", [SQUARE, "POINT(1 1)"], /not a Polygon/],
])("%s refuses %j", async (name, args, message) => {
  await expect(call(name, ...args)).rejects.toThrow(
    expect.objectContaining({ code: "bad-input", message: expect.stringMatching(message) }),
  );
});

test("an argument that changes between rows is read again, even from the same buffer", async () => {
  const rows = ["POINT(1 1)", "POINT(1 1)", "POINT(9 9)", "POINT(1 1)"].map((wkt) => [wkbOf(wkt)]);
  expect(await run(fn("st_contains", SQUARE, column(0, "geometry")), rows)).toEqual([true, true, false, true, null]);
});

test("a column of points gives the answers that it does among other shapes", async () => {
  const grid = [-1, 0, 1, 4, 7].flatMap((x) => [0, 1, 4, 8].map((y) => `POINT(${x} ${y})`));
  const shapes = [SQUARE, "LINESTRING(0 0,4 4)", "MULTIPOINT(0 0,1 1)", "POINT(1 1)", "POINT EMPTY", "POLYGON EMPTY"];
  const names =
    "intersects disjoint contains within covers coveredby touches crosses overlaps equals distance distancesphere dwithin";
  const [point, other] = [column(0, "geometry"), column(1, "geometry")];
  for (const shape of shapes) {
    const rows = [...grid, "POINT EMPTY"].map((wkt) => [wkbOf(wkt), wkbOf(shape)]);
    // One line in each column makes every row take the general path.
    const mixed = [...rows, [wkbOf(shapes[1]), wkbOf(shapes[1])]];
    for (const name of [...names.split(" ").map((each) => `st_${each}`), "&&"]) {
      for (const sides of [
        [point, other],
        [other, point],
        [point, shape],
        [shape, point],
      ]) {
        const expression = fn(name, ...sides, ...(name === "st_dwithin" ? [5] : []));
        expect(await run(expression, rows), `${name} ${shape}`).toEqual(
          (await run(expression, mixed)).toSpliced(-2, 1),
        );
      }
    }
  }
});

test("ST_GeomFromWKB accepts, rewrites and refuses just what the full check does", async () => {
  const sound = [
    "POINT(1 2)",
    "LINESTRING(0 0,1 1)",
    SQUARE,
    "MULTIPOINT(0 0,1 1)",
    "MULTIPOLYGON(((0 0,1 0,1 1,0 0)))",
  ].map(wkbOf);
  const other = ["00000000013ff00000000000004000000000000000", "0101000020e6100000000000000000f03f0000000000000040"];
  const source = fc.constantFrom(...sound, ...other.map((hex) => Buffer.from(hex, "hex")));
  const change = fc.tuple(fc.nat(100), fc.constantFrom(0, 1, 2, 3, 0x7f, 0xf0, 0xff));
  const read = fn("st_geomfromwkb", column(0, "bytes"));
  await fc.assert(
    fc.asyncProperty(
      source,
      fc.array(change, { maxLength: 2 }),
      fc.constantFrom(0, 0, 0, 1, 16),
      async (wkb, changes, cut) => {
        const bytes = Uint8Array.from(wkb.subarray(0, wkb.length - cut));
        for (const [at, value] of changes) bytes[at % bytes.length] = value;
        const wanted = await Promise.resolve()
          .then(() => canonicalWkb(bytes).wkb)
          .catch(() => null);
        if (wanted) expect(await run(read, [[bytes]])).toEqual([wanted, null]);
        else await expect(run(read, [[bytes]])).rejects.toMatchObject({ code: "bad-input" });
      },
    ),
    { seed: 1, numRuns: 3000 },
  );
});

test("two systems are never compared raw, and a geometry with none takes the other's", async () => {
  const [degrees, metres] = [4326, 3857].map((code, id) => column(id, { type: "geometry", crs: crsOfSrid(code) }));
  const warnings = [];
  const distance = resolveCall("st_distance", [metres, degrees], (warning) => warnings.push(warning));
  // A degree of the equator is 6,378,137 m * pi / 180.
  expect((await run(distance, [[wkbOf("POINT(1 0)"), wkbOf("POINT(0 0)")]]))[0]).toBeCloseTo(111_319.49, 1);
  expect(warnings).toEqual([expect.stringContaining("converted to EPSG:3857")]);
  for (const name of ["st_union", "coalesce"]) expect(fn(name, fn("st_point", 1, 2), metres).crs).toEqual(metres.crs);
});

test("operations leave nothing in GEOS's memory", async () => {
  const circle = await call("st_buffer", "POINT(1 1)", 2, 64);
  // Blocks too large for any gap come from the top of the heap, which a leak pushes up.
  async function topAfter(rounds) {
    for (let i = 0; i < rounds; i++) {
      for (const name of ["st_union", "st_intersection", "st_difference"]) await call(name, circle, SQUARE);
      for (const name of ["st_convexhull", "st_centroid", "st_isvalid", "st_makevalid"]) await call(name, circle);
      await call("st_buffer", circle, 1);
    }
    const top = geos().Module._malloc(1 << 20);
    geos().Module._free(top);
    return top;
  }
  const before = await topAfter(10);
  expect((await topAfter(60)) - before).toBeLessThan(100_000);
});
