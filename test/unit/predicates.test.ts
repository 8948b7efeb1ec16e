import { createRequire } from "node:module";
import fc from "fast-check";
import { feature } from "topojson-client";
import { beforeAll, describe, expect, test, vi } from "vitest";
import { geoJsonToWkb } from "../../services/core/geometry/geojson.js";
import { geos, loadGeos, readGeos, writeGeos } from "../../services/core/geometry/geos.js";
import { trimGeosCache } from "../../services/core/geometry/geos-relate.js";
import { boxesMiss, intersectsBox } from "../../services/core/geometry/intersects.js";
import {
  BOUNDARY,
  classifyBox,
  EXTERIOR,
  expectProbes,
  INTERIOR,
  locatePoint,
} from "../../services/core/geometry/locate.js";
import { Outlines } from "../../services/core/geometry/outlines.js";
import {
  acceptsInterior,
  converse,
  needsGeos,
  PREDICATES,
  pointRelates,
  relate,
} from "../../services/core/geometry/predicates.js";
import { Shape, shapeOf } from "../../services/core/geometry/shape.js";
import { parseWkt } from "../../services/core/geometry/wkt.js";
import { relateCases } from "../harness/relate-cases.js";

const check = (property, numRuns) => fc.assert(property, { seed: 7, numRuns });
const fromWkt = (text) => shapeOf(parseWkt(text).wkb);
const holding = (a, b) => PREDICATES.filter((p) => relate(p, a, b));

/** WKB of [type, content], with no check at all, at an odd offset of a shared buffer. */
function encode(geometry, dims = 2) {
  const view = new DataView(new SharedArrayBuffer(64 + 40 * JSON.stringify(geometry).length));
  let at = 3;
  const take = (bytes) => {
    at += bytes;
    return at - bytes;
  };
  const count = (n) => view.setUint32(take(4), n, true);
  const point = (p) => [p[0], p[1], 7, 9].slice(0, dims).map((v) => view.setFloat64(take(8), v, true));
  const list = (write) => (items) => [count(items.length), items.map(write)];
  const member = ([type, content]) => {
    view.setUint8(at++, 1);
    count(type + [0, 1000, 3000][dims - 2]);
    ([point, list(point), list(list(point))][type - 1] ?? list(member))(content);
  };
  member(geometry);
  return new Uint8Array(view.buffer, 3, at - 3);
}

function indexed(wkb) {
  const shape = shapeOf(wkb);
  expectProbes(shape, 1e9);
  shape.treeFor(Infinity);
  return shape;
}

function withGeos(wkbs, use) {
  const geometries = wkbs.map(readGeos);
  const result = use(...geometries);
  for (const geometry of geometries) geos().GEOSGeom_destroy(geometry);
  return result;
}

const GEOS_NAMES = [
  "Intersects",
  "Contains",
  "Within",
  "Covers",
  "CoveredBy",
  "Touches",
  "Crosses",
  "Overlaps",
  "Equals",
];
const holdingInGeos = (a, b) =>
  withGeos([a, b], (g, h) => PREDICATES.filter((_, i) => geos()[`GEOS${GEOS_NAMES[i]}`](g, h) === 1));

const position = (max) => fc.tuple(fc.nat(max), fc.nat(max));
const positions = (max, minLength, maxLength) => fc.array(position(max), { minLength, maxLength, size: "max" });
const tagged = (type, content) => content.map((value) => [type, value]);
const several = (type, member) => tagged(type, fc.array(member, { minLength: 1, maxLength: 3 }));
const closed = (ring) => [...ring, ring[0]];
/** The same path with each edge cut in eight, exactly, so that small shapes are large enough to be indexed. */
const dense = (path) =>
  path.flatMap(([x, y], i) => {
    const next = path[i + 1];
    return next
      ? Array.from({ length: 8 }, (_, k) => [x + ((next[0] - x) * k) / 8, y + ((next[1] - y) * k) / 8])
      : [[x, y]];
  });
const maybeDense = (path) => fc.oneof(path, path.map(dense));
const rectangle = ([x0, y0], [x1, y1]) =>
  closed([
    [x0, y0],
    [x1, y0],
    [x1, y1],
    [x0, y1],
  ]);
const point = tagged(1, position(4));
const line = tagged(2, maybeDense(positions(4, 2, 4).filter(([a, b]) => String(a) !== String(b))));
const ring = maybeDense(
  fc.oneof(
    positions(4, 3, 5).map(closed),
    positions(4, 2, 2).map(([a, b]) => rectangle(a, b)),
  ),
);
const isValid = (geometry) => withGeos([encode(geometry)], (g) => geos().GEOSisValid(g) === 1);
const polygon = tagged(3, fc.oneof(fc.tuple(ring), fc.tuple(fc.constant(rectangle([-1, -1], [5, 5])), ring))).filter(
  isValid,
);
const simple = fc.oneof(point, line, polygon, several(4, point), several(5, line), several(6, polygon).filter(isValid));
const collection = several(7, fc.oneof(simple, polygon, several(7, polygon)));
const anyPolygon = (max, length) => tagged(3, fc.array(positions(max, 0, length), { maxLength: 3 }));
const broken = fc.oneof(anyPolygon(4, 7), tagged(2, positions(4, 0, 2)), several(6, anyPolygon(4, 14)));
const anything = fc.oneof(simple, broken, several(7, fc.oneof(broken, simple, fc.constant([1, [NaN, NaN]]))));

const meetsMember = (geometry, x, y) =>
  geometry[0] === 7
    ? geometry[1].some((member) => meetsMember(member, x, y))
    : holdingInGeos(encode([1, [x, y]]), encode(geometry)).length > 0;

const polygonsOf = ([type, content]) => (type > 5 ? content.flatMap(polygonsOf) : type === 3 ? [[type, content]] : []);

beforeAll(loadGeos);

describe("published cases", () => {
  const cases = relateCases();
  const names = { coveredBy: "covered-by", equalsTopo: "equals", disjoint: "intersects" };

  test.skipIf(cases.length === 0)("every JTS predicate case holds, except that empty shapes match nothing", () => {
    const asked = cases.filter(({ op }) => PREDICATES.includes(names[op] ?? op));
    const wrong = asked.filter(({ a, b, op, expected }) => {
      const [left, right, predicate] = [fromWkt(a), fromWkt(b), names[op] ?? op];
      const holds = !left.isEmpty && !right.isEmpty && (expected === "true") !== (op === "disjoint");
      return relate(predicate, left, right) !== holds || relate(converse(predicate), right, left) !== holds;
    });
    expect(asked.length).toBeGreaterThan(2500);
    expect(wrong).toEqual([]);
  });

  test.skipIf(cases.length === 0)("predicates agree with every full JTS matrix", () => {
    const matrices = cases.filter(
      ({ op, arg, expected }) => op === "relate" && expected === "true" && /^[F012]{9}$/.test(arg),
    );
    expect(matrices.length).toBeGreaterThan(250);
    for (const { a, b, arg, description } of matrices) {
      const meet = !/^FF.FF/.test(arg);
      const [covers, covered, interiors] = [meet && /FF.$/.test(arg), meet && /^..F..F/.test(arg), arg[0] !== "F"];
      const expected = {
        intersects: meet,
        contains: covers && interiors,
        within: covered && interiors,
        covers,
        "covered-by": covered,
        touches: meet && !interiors,
        equals: covers && covered && !description.includes("a point and a zero-length line"),
      };
      for (const [p, holds] of Object.entries(expected))
        expect(relate(p, fromWkt(a), fromWkt(b)), `${p}: ${description}`).toBe(holds);
    }
  });

  test.each([
    [
      "GEOMETRYCOLLECTION(POLYGON((0 0,2 0,2 2,0 2,0 0)),POINT(9 9))",
      "POLYGON((0 0,2 0,2 2,0 2,0 0))",
      "intersects contains covers",
    ],
    ["GEOMETRYCOLLECTION(LINESTRING(0 0,2 0),POINT(9 9))", "LINESTRING(2 0,0 0)", "intersects contains covers"],
    [
      "POLYGON((0 0,4 0,4 4,0 4,0 0),(9 9,9 9,9 9,9 9))",
      "POLYGON((0 0,0 4,4 4,4 0,0 0))",
      "intersects contains within covers covered-by equals",
    ],
    [
      "MULTIPOLYGON(((1 1,2 1,2 3,1 3,1 1)),((4 2,5 0,4 2,4 2)))",
      "POLYGON((0 0,11 0,11 3,0 3,0 0))",
      "intersects within covered-by",
    ],
    [
      "MULTIPOLYGON(((0 1,2 1,2 3,0 3,0 1)),((7 3,5 1,7 3,7 3)))",
      "POLYGON((4 0,5 0,5 1,4 1,4 0))",
      "intersects touches",
    ],
  ])("%s and %s have PostGIS's predicates: %s", (a, b, expected) => {
    expect(PREDICATES.filter((p) => relate(p, fromWkt(a), fromWkt(b))).join(" ")).toBe(expected);
  });

  test("US counties meet each other as in GEOS 3.13 and touch as in PostGIS, although 40 are invalid", () => {
    const atlas = createRequire(import.meta.url)("us-atlas/counties-10m.json");
    const counties = feature(atlas, atlas.objects.counties).features.map((f) =>
      shapeOf(geoJsonToWkb(f.geometry).slice()),
    );
    const pairs = counties.flatMap((a) => counties.filter((b) => !boxesMiss(a, b)).map((b) => [a, b]));
    const count = (p) => pairs.filter(([a, b]) => relate(p, a, b)).length;
    expect([count("intersects"), count("touches")]).toEqual([21_915, 18_622]);
  });
});

describe("predicates", () => {
  test("valid shapes relate as in GEOS, indexed or not, with Z and M ignored", () => {
    check(
      fc.property(simple, simple, fc.integer({ min: 2, max: 4 }), (a, b, dims) => {
        const expected = holdingInGeos(encode(a), encode(b));
        expect(PREDICATES.filter((p) => relate(p, shapeOf(encode(a, dims)), shapeOf(encode(b))))).toEqual(expected);
        expect(holding(indexed(encode(a)), indexed(encode(b, dims)))).toEqual(expected);
      }),
      700,
    );
  });

  test("a point relates to a collection as to the union of its members", () => {
    check(
      fc.property(collection, (geometry) => {
        const wkb = encode(geometry);
        const shape = shapeOf(wkb);
        for (let i = 0; i < 25; i++) {
          const [x, y] = [i % 5, Math.floor(i / 5)];
          const found = PREDICATES.filter((p) => pointRelates(p, x, y, shape));
          let expected = holdingInGeos(encode([1, [x, y]]), wkb);
          // Where polygons meet, GEOS fails on repeated vertices and misses some points that they surround together.
          if (expected.length === 0 && meetsMember(geometry, x, y)) expected = ["intersects", "covered-by", "touches"];
          if (expected.includes("touches")) {
            const union = withGeos([encode([7, polygonsOf(geometry)])], (g) => geos().GEOSUnaryUnion(g));
            const around = encode([3, [rectangle([x - 1e-4, y - 1e-4], [x + 1e-4, y + 1e-4])]]);
            if (withGeos([around], (g) => geos().GEOSCovers(union, g))) expected = PREDICATES.filter(acceptsInterior);
            geos().GEOSGeom_destroy(union);
          }
          expect(found, `${x} ${y}`).toEqual(expected);
        }
      }),
      250,
    );
  });

  test("any two shapes, however broken, get one answer in either order, prepared or not, in silence", () => {
    const printed = ["log", "debug", "error"].map((method) => vi.spyOn(console, method));
    check(
      fc.property(anything, anything, (a, b) => {
        const [left, right] = [encode(a), encode(b)];
        const expected = PREDICATES.filter((p) => relate(p, shapeOf(left), shapeOf(right)));
        const [first, second] = [indexed(left), indexed(right)];
        expect(holding(first, second)).toEqual(expected);
        expect(PREDICATES.filter((p) => relate(converse(p), second, first))).toEqual(expected);
        if (!expected.includes("intersects")) expect(expected).toEqual([]);
      }),
      300,
    );
    for (const spy of printed) expect(spy).not.toHaveBeenCalled();
  });

  test.each([
    [
      "a bow tie",
      [
        3,
        [
          [
            [0, 0],
            [8, 8],
            [8, 0],
            [0, 8],
            [0, 0],
          ],
        ],
      ],
      [
        [1, 4],
        [2, 4],
      ],
      ["intersects", "contains", "covers"],
    ],
    [
      "an unclosed ring",
      [
        3,
        [
          [
            [0, 0],
            [8, 0],
            [8, 8],
          ],
        ],
      ],
      [
        [1, 1],
        [2, 2],
      ],
      ["intersects", "covers", "touches"],
    ],
    [
      "overlapping parts",
      [
        6,
        [
          [3, [rectangle([0, 0], [4, 4])]],
          [3, [rectangle([2, 0], [6, 4])]],
        ],
      ],
      [
        [1, 1],
        [5, 1],
      ],
      ["intersects", "contains", "covers"],
    ],
    [
      "a hole outside its shell",
      [3, [rectangle([0, 0], [1, 1]), rectangle([2, 0], [6, 4])]],
      [
        [3, 1],
        [5, 1],
      ],
      ["intersects", "contains", "covers"],
    ],
  ])("%s is read by the even-odd rule", (_, area, path, expected) => {
    expect(holding(shapeOf(encode(area)), shapeOf(encode([2, path])))).toEqual(expected);
  });

  test("points never reach GEOS", () => {
    check(
      fc.property(several(4, point), anything, (a, b) => {
        const [points, shape] = [shapeOf(encode(a)), shapeOf(encode(b))];
        holding(points, shape);
        holding(shape, points);
        expect(points.attachment ?? shape.attachment).toBeUndefined();
      }),
      100,
    );
    expect(PREDICATES.filter((p) => needsGeos(p, true))).toEqual([]);
    expect(PREDICATES.filter((p) => !needsGeos(p, false))).toEqual(["intersects"]);
    expect(PREDICATES.filter(acceptsInterior)).toEqual(
      holdingInGeos(encode([1, [1, 1]]), encode([3, [rectangle([0, 0], [2, 2])]])),
    );
  });

  test("a box, even flat or unbounded, meets what GEOS says it meets", () => {
    check(
      fc.property(fc.oneof(simple, collection), position(9), position(3), (geometry, [i, j], [w, h]) => {
        const [x, y] = [i / 2, j / 2];
        const [low, high] = [
          [w === 3 ? -Infinity : x, y],
          [x + w, h === 3 ? Infinity : y + h],
        ];
        const ends = [low, high].map((corner) => corner.map((v) => Math.max(-99, Math.min(99, v))));
        const box = w && h ? [3, [rectangle(...ends)]] : w || h ? [2, ends] : [1, low];
        const expected = holdingInGeos(encode(geometry), encode(box)).includes("intersects");
        for (const shape of [shapeOf(encode(geometry)), indexed(encode(geometry))]) {
          expect(intersectsBox(shape, ...low, ...high)).toBe(expected);
          expect(classifyBox(shape, ...low, ...high)).not.toBe(expected ? EXTERIOR : INTERIOR);
        }
      }),
      400,
    );
  });
});

describe("point location", () => {
  /** Even-odd in each polygon, in integers. */
  function bruteLocate(polygons, x, y) {
    const locations = polygons.map(([, rings]) => {
      let inside = false;
      for (const ring of rings) {
        for (const [i, [ax, ay]] of ring.entries()) {
          const [bx, by] = ring[(i + 1) % ring.length];
          const cross = (bx - ax) * (y - ay) - (by - ay) * (x - ax);
          if (cross === 0 && (x - ax) * (x - bx) <= 0 && (y - ay) * (y - by) <= 0) return BOUNDARY;
          if (ay < y !== by < y && cross > 0 === by > ay) inside = !inside;
        }
      }
      return inside ? INTERIOR : EXTERIOR;
    });
    return Math.max(...locations);
  }

  const frames = fc.constantFrom([1, 0], [1, -8], [2 ** -40, 1], [1, 2 ** 51], [2 ** 80, -(2 ** 83)], [3, -20]);

  /** What outlines say of each point in one shape, with null for not known. */
  function traced(wkb, points) {
    const all = Int32Array.from(points.keys());
    const found = new Outlines(1, () => wkb).locate(Float64Array.from(points.flat()), all, new Int32Array(all.length));
    return points.map((_, i) => (found.isKnown[i] ? (found.isInside[i] ? INTERIOR : EXTERIOR) : null));
  }

  test("outlines locate all but the points on an edge as brute force does, at any scale, with Z and M", () => {
    const rings = fc.array(maybeDense(positions(16, 1, 12).map(closed)), { minLength: 1, maxLength: 3 });
    const extremes = fc.constantFrom([2 ** -200, 0], [2 ** 200, 0]);
    const points = Array.from({ length: 35 * 35 }, (_, i) => [(i % 35) / 2 - 0.5, Math.floor(i / 35) / 2 - 0.5]);
    const dimensions = fc.integer({ min: 2, max: 4 });
    check(
      fc.property(several(6, tagged(3, rings)), fc.oneof(frames, extremes), dimensions, ([, polygons], frame, dims) => {
        const move = (p) => p.map((v) => v * frame[0] + (frame[1] === 2 ** 51 ? 2 ** 48 : frame[1]));
        const moved = polygons.map(([, own]) => [3, own.map((r) => r.map(move))]);
        const found = traced(encode(moved.length === 1 ? moved[0] : [6, moved], dims), points.map(move));
        const isOnEdge = (p) => polygons.some((one) => bruteLocate([one], ...p) === BOUNDARY);
        expect(found).toEqual(points.map((p) => (isOnEdge(p) ? null : bruteLocate(polygons, ...p))));
      }),
      60,
    );
  });

  test("outlines know nothing of lines, collections, open rings, many rings or very many vertices", () => {
    const square = rectangle([0, 0], [4, 4]);
    const others = [
      [2, square],
      [7, [[3, [square]]]],
      [3, [square.slice(1)]],
      [3, [square, []]],
      [6, Array(17).fill([3, [square]])],
      [3, [dense(dense(dense(dense(square))))]],
    ];
    expect(traced(encode([6, Array(16).fill([3, [square]])]), [[1, 1]])).toEqual([INTERIOR]);
    expect(others.flatMap((other) => traced(encode(other), [[1, 1]]))).toEqual(others.map(() => null));
  });

  test("outlines of many shapes in many buffers stay apart", () => {
    const wkbs = Array.from({ length: 9000 }, (_, i) =>
      encode([
        3,
        [
          closed([
            [i, 0],
            [i + 1, 0],
            [i, 1],
          ]),
        ],
      ]),
    );
    const shapes = Int32Array.from({ length: 18_000 }, (_, i) => (i * 7) % wkbs.length);
    const xy = Float64Array.from([...shapes].flatMap((shape, i) => [shape + 0.5, i % 3 === 0 ? 0.25 : 0.75]));
    const { isInside } = new Outlines(wkbs.length, (i) => wkbs[i]).locate(xy, Int32Array.from(shapes.keys()), shapes);
    expect(isInside.join()).toBe(shapes.map((_, i) => +(i % 3 === 0)).join());
  });

  test("the grid agrees with brute force on tangled polygons, at any scale and offset", () => {
    check(
      fc.property(several(6, anyPolygon(16, 20)), frames, ([, polygons], [scale, offset]) => {
        const move = (v) => v * scale + offset;
        const wkb = encode([6, polygons.map(([, rings]) => [3, rings.map((r) => r.map((p) => p.map(move)))])]);
        const shape = shapeOf(wkb);
        const isKept = (ring, i) => i === 0 || ring.some((vertex) => `${vertex}` !== `${ring[0]}`);
        const kept = polygons.map(([type, rings]) => [type, rings.filter((ring) => ring.length > 0).filter(isKept)]);
        const expected = (x, y) => bruteLocate(kept, x, y);
        const wrong = [];
        for (let i = 0; i < 35 * 35; i++) {
          const [x, y] = [(i % 35) / 2 - 0.5, Math.floor(i / 35) / 2 - 0.5];
          const location = expected(x, y);
          if (locatePoint(shape, move(x), move(y)) !== location) wrong.push(["grid", x, y]);
          if (i % 5 === 0 && locatePoint(shapeOf(wkb), move(x), move(y)) !== location) wrong.push(["scan", x, y]);
          const box = classifyBox(shape, move(x), move(y), move(x + 0.5), move(y + 1));
          if (
            box !== BOUNDARY &&
            [location, expected(x + 0.25, y + 0.5), expected(x + 0.5, y + 1)].some((l) => l !== box)
          )
            wrong.push(["box", x, y]);
        }
        expect(wrong).toEqual([]);
      }),
      120,
    );
  });

  test("one unit in the last place decides the side of an edge", () => {
    const wkb = encode([
      3,
      [
        dense([
          [-12, -12],
          [24, 24],
          [24, -12],
          [-12, -12],
        ]),
      ],
    ]);
    for (const shapeFor of [shapeOf, indexed]) {
      const found = [0.5 - 2 ** -54, 0.5, 0.5 + 2 ** -53].map((y) => locatePoint(shapeFor(wkb), 0.5, y));
      expect(found).toEqual([INTERIOR, BOUNDARY, EXTERIOR]);
    }
  });

  test("boxes clear of the border are decided", () => {
    const shape = indexed(
      encode([
        3,
        [
          dense(
            closed([
              [0, 0],
              [100, 0],
              [0, 100],
            ]),
          ),
        ],
      ]),
    );
    expect([10, 45, 70].map((v) => classifyBox(shape, v, v, v + 10, v + 10))).toEqual([INTERIOR, BOUNDARY, EXTERIOR]);
  });

  test("indexes stay linear in the vertices when every edge is long", () => {
    const count = 10_000;
    const shape = indexed(
      encode([3, [Array.from({ length: count }, (_, i) => [i + (i % 2) * count, (i % 2) * count])]]),
    );
    for (let i = 0; i < 5000; i++) locatePoint(shape, (i * 7919) % (2 * count), (i * 104_729) % count);
    expect(shape.byteSize).toBeGreaterThan(16 * count);
    expect(shape.byteSize).toBeLessThan(250 * count);
  });
});

describe("GEOS memory", () => {
  test("WKB comes back from GEOS unchanged", () => {
    const { wkb } = parseWkt("LINESTRING Z (1 2 3, 4 5 6)");
    expect([...withGeos([wkb], writeGeos)]).toEqual([...wkb]);
  });

  test("resetting or evicting a shape frees its geometry", () => {
    const samples = fc.sample(anything, { seed: 7, numRuns: 60 }).map((geometry) => encode(geometry));
    const frame = encode([3, [dense(rectangle([0, 0], [3, 3]))]]);
    const { Module } = geos();
    /** Small allocations fill every gap first, so what is leaked shows as fewer of them below a fixed address. */
    const roomBelow = (limit) => {
      const taken = [];
      do taken.push(Module._malloc(24));
      while (taken.at(-1) < limit);
      for (const pointer of taken) Module._free(pointer);
      return taken.length;
    };
    const reused = new Shape();
    const reset = (wkb) => reused.reset(new DataView(wkb.buffer), wkb.byteOffset, wkb.length);
    const round = () => {
      for (const wkb of samples) {
        holding(reset(wkb), shapeOf(frame));
        reset(frame);
        holding(reused, shapeOf(wkb));
      }
      trimGeosCache(0);
    };
    round();
    const limit = Module.HEAPU8.length;
    const before = roomBelow(limit);
    for (let i = 0; i < 5; i++) round();
    expect(before - roomBelow(limit)).toBeLessThan(20);

    const crossing = encode([
      2,
      [
        [1, 1],
        [9, 1],
      ],
    ]);
    expect(relate("crosses", reset(frame), shapeOf(crossing))).toBe(true);
    trimGeosCache(0);
    expect(relate("crosses", reused, shapeOf(crossing))).toBe(true);
    const held = reused.attachment;
    expect(held.byteSize).toBeGreaterThan(0);
    reset(crossing);
    expect(held.byteSize).toBe(0);
  });
});

test("a ring is taken for a box only if it goes round one, and then locates points as any polygon does", () => {
  const grid = [0, 1, 2].flatMap((x) => [0, 1, 2].map((y) => [x, y]));
  const probes = [-1, 0, 0.5, 1, 1.5, 2].flatMap((x, _, all) => all.map((y) => [x, y]));
  let boxes = 0;
  for (let n = 0; n < 9 ** 4; n++) {
    const corners = [1, 9, 81, 729].map((unit) => grid[Math.floor(n / unit) % 9]);
    const shape = shapeOf(encode([3, [[...corners, corners[0]]]]));
    if (!shape.isBox) continue;
    boxes++;
    const general = shapeOf(encode([3, [[...corners, corners[3], corners[0]]]]));
    expect(general.isBox).toBe(false);
    expect(probes.map(([x, y]) => locatePoint(shape, x, y))).toEqual(
      probes.map(([x, y]) => locatePoint(general, x, y)),
    );
  }
  // Nine boxes fit the grid, and each can start at four corners and run either way.
  expect(boxes).toBe(9 * 4 * 2);
});
