import { beforeAll, describe, expect, test } from "vitest";
import { geoJsonToWkb } from "../../services/core/geometry/geojson.js";
import { allocate, geos, loadGeos, readGeos } from "../../services/core/geometry/geos.js";
import { PLANAR } from "../../services/core/geometry/planar.js";
import { shapeOf } from "../../services/core/geometry/shape.js";
import { EARTH_RADIUS, SPHERE } from "../../services/core/geometry/sphere.js";
import { parseWkt } from "../../services/core/geometry/wkt.js";
import { startsInside } from "../harness/oracle.js";
import { seededRandom } from "../harness/random.js";
import { relateCases } from "../harness/relate-cases.js";

const DEGREE = (EARTH_RADIUS * Math.PI) / 180;
const fromWkt = (text) => shapeOf(parseWkt(text).wkb);
const plain = ({ wkb }) => Object.assign(shapeOf(wkb), { treeFor: () => undefined });
function indexed({ wkb }) {
  const shape = shapeOf(wkb);
  shape.treeFor(Infinity);
  return shape;
}

/** Pairs of geometries around one place. Half are on a lattice, where edges touch, overlap and join antipodes. */
function pairs(seed, count) {
  const random = seededRandom(seed);
  const pick = (items) => items[Math.floor(random() * items.length)];
  const jitter = (size) => (random() * 2 - 1) * size;
  const geometry = (cx, cy, size, step) => {
    const snap = (v, max) => Math.max(-max, Math.min(max, step ? Math.round(v / step) * step : v));
    const turn = pick([0, 0, 0, 0, -360, 360]);
    const wraps = random() < 0.3;
    const place = (x, y) => [
      snap(wraps ? ((x + 900) % 360) - 180 : Math.abs(x + turn) > 360 ? x : x + turn, 360),
      snap(y, 90),
    ];
    const [x, y] = [cx + jitter(size), cy + jitter(size / 2)];
    const n = pick([2, 3, 5, 12, 30, 90]);
    const radius = size * pick([0.1, 0.5, 1]);
    const path = Array.from({ length: n + 1 }, (_, i) => {
      const [r, angle] = [radius * (0.6 + 0.4 * random()), (2 * Math.PI * i) / (n + 1)];
      return place(x + r * Math.cos(angle), y + (r * Math.sin(angle)) / 2);
    });
    const ring = [...path, path[0]];
    const halves = [path.slice(0, 2), path.slice(Math.floor(n / 2))];
    const [type, coordinates, paths] = pick([
      ["Point", path[0], [[path[0]]]],
      ["MultiPoint", path, path.map((p) => [p])],
      ["LineString", path, [path]],
      ["LineString", halves[0], [halves[0]]],
      ["MultiLineString", halves, halves],
      ["Polygon", [ring], [ring]],
    ]);
    return { type, paths, wkb: geoJsonToWkb({ type, coordinates }).slice() };
  };
  return Array.from({ length: count }, () => {
    const [x, y] = [pick([0, 180, -180, jitter(180)]), pick([0, 90, -90, jitter(90), jitter(90)])];
    const size = pick([1e-5, 0.01, 2, 30, 180]);
    const step = pick([0, size / 12]);
    const isFar = random() < 0.15;
    return [geometry(x, y, size, step), geometry(isFar ? x - Math.sign(x || 1) * 180 : x, isFar ? -y : y, size, step)];
  });
}

function geosDistance(a, b) {
  const [g, h, out] = [readGeos(a.wkb), readGeos(b.wkb), allocate(8)];
  expect(geos().GEOSDistance(g, h, out)).toBe(1);
  const distance = geos().Module.HEAPF64[out >>> 3];
  geos().Module._free(out);
  for (const geometry of [g, h]) geos().GEOSGeom_destroy(geometry);
  return distance;
}

/** Navigators' formulas, with no vectors: the angle and the initial bearing from p to q. */
function course(p, q) {
  const [f, g, turn] = [p[1], q[1], q[0] - p[0]].map((degrees) => (degrees * Math.PI) / 180);
  const east = Math.cos(g) * Math.sin(turn);
  const north = Math.sin(g - f) + 2 * Math.sin(f) * Math.cos(g) * Math.sin(turn / 2) ** 2;
  const up = Math.sin(f) * Math.sin(g) + Math.cos(f) * Math.cos(g) * Math.cos(turn);
  return { angle: Math.atan2(Math.hypot(east, north), up), bearing: Math.atan2(east, north) };
}

/** The place of p along and across the track of an arc. */
function track(arc, p) {
  const { angle, bearing } = course(arc.from, p);
  const [x, y] = [Math.cos(angle), Math.sin(angle) * Math.cos(bearing - arc.bearing)];
  const z = Math.sin(angle) * Math.sin(bearing - arc.bearing);
  return { x, y, z, along: Math.atan2(y, x), across: Math.atan2(z, Math.hypot(x, y)) };
}

const arcsOf = ({ paths }) =>
  paths.flatMap((path) => path.slice(1).map((to, i) => ({ from: path[i], to, ...course(path[i], to) })));

function bruteForce(a, b) {
  let least = Infinity;
  for (const p of a.paths.flat()) for (const q of b.paths.flat()) least = Math.min(least, course(p, q).angle);
  for (const [one, other] of [
    [a, b],
    [b, a],
  ]) {
    for (const arc of arcsOf(one)) {
      for (const path of other.paths) {
        path
          .map((p) => track(arc, p))
          .forEach((p, i, all) => {
            if (p.along > 0 && p.along < arc.angle) least = Math.min(least, Math.abs(p.across));
            const q = all[i + 1];
            if (!q || p.z * q.z >= 0 || Math.min(Math.abs(p.z), Math.abs(q.z)) < 1e-14) return;
            const [s, t] = [Math.abs(q.z), Math.abs(p.z)];
            const along = Math.atan2(s * p.y + t * q.y, s * p.x + t * q.x);
            if (along > 0 && along < arc.angle) least = 0;
          });
      }
    }
  }
  return least * EARTH_RADIUS;
}

function coverOf(metric, geometry) {
  const { minX, minY, maxX, maxY } = shapeOf(geometry.wkb);
  const boxes = Float64Array.of(0, 0, 0, 0, minX, minY, maxX, maxY);
  metric.cover(boxes, 4, geometry.type.endsWith("Point"));
  return boxes;
}

describe("on the plane", () => {
  beforeAll(loadGeos);
  const cases = relateCases().filter(({ op }) => /distance/i.test(op));

  test.skipIf(cases.length === 0)("the JTS distance cases hold, except that nothing is near an empty shape", () => {
    for (const { a, b, op, arg, expected, description } of cases) {
      const [p, q] = [fromWkt(a), fromWkt(b)];
      const limit = op === "distance" ? Infinity : Number(arg);
      const distance = PLANAR.between(p, q, limit);
      if (p.isEmpty || q.isEmpty) expect(distance, description).toBe(Infinity);
      else if (op === "distance") expect(distance, description).toBeCloseTo(Number(expected), 10);
      else expect(String(distance <= limit), description).toBe(expected);
    }
  });

  test("distances agree with GEOS", () => {
    for (const [a, b] of pairs(1, 1500)) {
      expect(PLANAR.between(indexed(a), indexed(b), Infinity)).toBeCloseTo(geosDistance(a, b), 10);
    }
  });

  test("a far point is measured accurately from a short edge", () => {
    const edge = fromWkt(`LINESTRING(0 0, ${4 * 2 ** -20} ${-3 * 2 ** -20})`);
    expect(PLANAR.pointTo(3000.3 + 1e-6, 4000.4 - 0.75e-6, edge, Infinity)).toBeCloseTo(5000.5, 10);
  });

  test("an edge nearer than the spacing of coordinates stays within reach", () => {
    const ulp = 2 ** -45;
    const edge = fromWkt(`LINESTRING(128 0, ${128 + 4 * ulp} 1)`);
    const [x, y] = [128 + 2 * ulp, 0.45];
    expect(PLANAR.mayReach(edge, Float64Array.of(x, y, x, y), 0, PLANAR.pointTo(x, y, edge, Infinity))).toBe(true);
  });

  test("distances to axis-parallel edges are exact", () => {
    expect(PLANAR.pointTo(0.3, 3, fromWkt("LINESTRING(0.1 0, 0.8 0)"), 3)).toBe(3);
    expect(PLANAR.pointTo(0.1, 0.3, fromWkt("LINESTRING(0 0.7, 0 0.1)"), 0.1)).toBe(0.1);
  });
});

describe("on the sphere", () => {
  const isInside = (shape, { type, paths }) => startsInside(shape, { wkt: type.toUpperCase(), paths });

  test("distances agree with a brute force in bearings", () => {
    let apart = 0;
    for (const [a, b] of pairs(2, 1500)) {
      if ([a, b].flatMap(arcsOf).some(({ angle }) => angle > 3.14)) continue;
      // Only a ring that is shorter than a great circle is sure to have a smaller side with at most one pole.
      const lengthOf = (shape) => arcsOf(shape).reduce((sum, { angle }) => sum + angle, 0);
      if ([a, b].some((shape) => shape.type === "Polygon" && lengthOf(shape) > 6)) continue;
      const expected = isInside(a, b) || isInside(b, a) ? 0 : bruteForce(a, b);
      if (expected > 0) apart++;
      expect(SPHERE.between(indexed(a), indexed(b), Infinity), JSON.stringify([a.paths, b.paths])).toBeCloseTo(
        expected,
        5,
      );
    }
    expect(apart).toBeGreaterThan(700);
  });

  test.each([
    ["POINT(179.5 0)", "POINT(-179.5 0)", 1],
    ["POINT(0 0)", "POINT(179.9999999 0)", 179.9999999],
    ["POINT(10 90)", "POINT(-70 90)", 0],
    ["POINT(0 90)", "LINESTRING(20 80, -160 80)", 0],
    ["POINT(180 5)", "LINESTRING(-180 0, -180 10)", 0],
    ["POINT(180 2)", "LINESTRING(170 0, -170 0)", 2],
    ["POINT(13 0)", "LINESTRING(10 -90, 10 90)", 3],
    ["LINESTRING(170 1, -170 1)", "LINESTRING(180 -5, 180 5)", 0],
    ["LINESTRING(33 1, 33 2)", "LINESTRING(33 4, 33 9)", 2],
    [
      "LINESTRING(-1 0, 1 0)",
      "LINESTRING(180 -1, 180 1)",
      180 - (Math.acos(Math.cos(Math.PI / 180) ** 2) * 180) / Math.PI,
    ],
  ])("%s to %s is %d degrees", (a, b, degrees) => {
    const distance = SPHERE.between(fromWkt(a), fromWkt(b), Infinity);
    if (degrees === 0) expect(distance).toBe(0);
    else expect(distance).toBeCloseTo(degrees * DEGREE, 5);
  });

  test("mirror images tie exactly", () => {
    expect(SPHERE.points(10, 40, 13, 41)).toBe(SPHERE.points(10, 40, 7, 41));
    expect(SPHERE.points(10, 40, 10, 43)).toBe(SPHERE.points(10, 40, 10, 37));
    expect(SPHERE.points(179, 40, -178, 41)).toBe(SPHERE.points(179, 40, 176, 41));
  });

  test("the boxes of arcs count towards a shape's size, and go with its geometry", () => {
    const line = (y) => parseWkt(`LINESTRING(${Array.from({ length: 80 }, (_, x) => `${x} ${y}`)})`);
    const shape = indexed(line(50));
    const before = shape.byteSize;
    SPHERE.pointTo(0, 0, shape, Infinity);
    expect(shape.byteSize).toBeGreaterThan(before);
    const next = plain(line(0));
    shape.reset(next.view, next.at, next.length).treeFor(Infinity);
    expect(SPHERE.pointTo(40.5, 1, shape, 2 * DEGREE)).toBeCloseTo(DEGREE, 5);
  });
});

describe.each([
  ["planar", PLANAR, 1],
  ["sphere", SPHERE, DEGREE],
])("the %s metric", (_, metric, unit) => {
  test("gives a pair one distance, however it is asked", () => {
    for (const [a, b] of pairs(3, 1000)) {
      const distance = metric.between(plain(a), plain(b), Infinity);
      const answers = new Set([distance]);
      for (const [p, q] of [
        [a, b],
        [b, a],
      ]) {
        for (const make of [plain, indexed]) {
          for (const limit of [distance, distance * 1.5, Infinity]) {
            answers.add(metric.between(make(p), indexed(q), limit));
            if (p.type === "Point") answers.add(metric.pointTo(...p.paths[0][0], make(q), limit));
          }
        }
        if (p.type === "Point" && q.type === "Point") answers.add(metric.points(...p.paths[0][0], ...q.paths[0][0]));
      }
      expect([...answers]).toEqual([distance]);
      const short = distance * (1 - Number.EPSILON);
      if (distance > 0) expect(metric.between(indexed(a), indexed(b), short)).toBeGreaterThan(short);
    }
  });

  test("never prunes a pair that is exactly at the limit", () => {
    for (const [a, b] of pairs(4, 6000)) {
      const distance = metric.between(indexed(a), indexed(b), Infinity);
      const [p, q] = [coverOf(metric, a), coverOf(metric, b)];
      const box = p.slice(4);
      metric.grow(box, distance);
      const kept = {
        boxes: metric.boxes(p, 4, q, 4) <= distance,
        grow: box[0] <= q[6] && box[1] <= q[7] && box[2] >= q[4] && box[3] >= q[5],
        mayReach: [plain, indexed].every((make) => metric.mayReach(make(a), q, 4, distance)),
      };
      if (Object.values(kept).includes(false)) expect.fail(JSON.stringify([kept, distance, a.paths, b.paths]));
    }
  });

  test("bounds two boxes by the distance of their nearest points", () => {
    const random = seededRandom(5);
    const span = (max) => [random(), random()].map((v) => (v * 2 - 1) * max).sort((u, v) => u - v);
    const steps = Array.from({ length: 41 }, (_, i) => i / 40);
    for (let i = 0; i < 60; i++) {
      const [west, east] = span(180);
      const [a, b] = [
        [-180 + (west + 180) * random(), west],
        [east, east + (180 - east) * random()],
      ].map(([x1, x2]) => {
        const [y1, y2] = span(90);
        return Float64Array.of(x1, y1, x2, y2);
      });
      const sides = (box) => steps.flatMap((t) => [0, 2].map((x) => [box[x], box[1] + t * (box[3] - box[1])]));
      const sampled = Math.min(...sides(a).flatMap((p) => sides(b).map((q) => metric.points(...p, ...q))));
      expect(metric.boxes(a, 0, b, 0)).toBeLessThanOrEqual(sampled);
      expect(metric.boxes(a, 0, b, 0)).toBeGreaterThan(sampled - 2.25 * unit);
    }
  });

  test("drops a box between the parts of a world-wide shape", () => {
    const island = (x) =>
      `((${Array.from({ length: 41 }, (_, i) => `${x + Math.cos((i % 40) / 6.4)} ${Math.sin((i % 40) / 6.4)}`)}))`;
    const country = parseWkt(`MULTIPOLYGON(${[-178, 20, 178].map(island)})`);
    for (const shape of [plain(country), indexed(country)]) {
      expect(metric.mayReach(shape, Float64Array.of(25, -1, 26, 1), 0, 3.5 * unit)).toBe(false);
      expect(metric.mayReach(shape, Float64Array.of(25, -1, 26, 1), 0, 4.5 * unit)).toBe(true);
      expect(metric.mayReach(shape, Float64Array.of(20, 0, 20.1, 0.1), 0, 0)).toBe(true);
    }
  });

  test("puts an empty shape out of reach", () => {
    const empty = fromWkt("POLYGON EMPTY");
    expect(metric.between(empty, fromWkt("POINT(1 1)"), Infinity)).toBe(Infinity);
    expect(metric.pointTo(1, 1, empty, Infinity)).toBe(Infinity);
    expect(metric.mayReach(empty, Float64Array.of(0, 0, 1, 1), 0, Infinity)).toBe(false);
  });
});
