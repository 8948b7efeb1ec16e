import { zxyToTileId } from "pmtiles";
import { expect, test } from "vitest";
import { GeometryVector } from "../../services/core/columns/geometry-vector.js";
import { BytesVector, heapOf } from "../../services/core/columns/vector.js";
import { parseWkt } from "../../services/core/geometry/wkt.js";
import { classesOf } from "../../services/core/map/classes.js";
import { ByteWriter } from "../../services/core/tiles/byte-writer.js";
import { FINE } from "../../services/core/tiles/commands.js";
import { Draft } from "../../services/core/tiles/draft.js";
import { tileId, unitY } from "../../services/core/tiles/grid.js";
import { PlacedRows } from "../../services/core/tiles/placed-rows.js";
import { writeVectorTile } from "../../services/core/tiles/vector-tile.js";
import { seededRandom } from "../harness/random.js";
import { featuresIn, tilePlace } from "../harness/tiles.js";

const random = seededRandom(20);
const below = (limit) => Math.floor(random() * limit);

test("a tile's id is the one that PMTiles gives it", () => {
  for (let i = 0; i < 2000; i++) {
    const z = i % 23;
    const [x, y] = [below(2 ** z), below(2 ** z)];
    expect(tileId({ z, x, y })).toBe(zxyToTileId(z, x, y));
  }
});

test("a latitude is projected to a tenth of a unit of the deepest tile", () => {
  const errors = Array.from({ length: 20_000 }, () => random() * 170 - 85).map((lat) =>
    Math.abs(unitY(lat, false) - tilePlace(0, lat, 0)[1]),
  );
  expect(Math.max(...errors) * 2 ** 22 * 4096).toBeLessThan(0.1);
});

/** By the even-odd rule. */
function holds(rings, [x, y]) {
  const crossings = rings.flatMap((ring) =>
    ring.slice(1).filter(([bx, by], i) => {
      const [ax, ay] = ring[i];
      return ay > y !== by > y && x < ax + ((y - ay) / (by - ay)) * (bx - ax);
    }),
  );
  return crossings.length % 2 === 1;
}

test("a polygon that is cut to a tile covers the same places in it, and is wound as readers expect", () => {
  const tile = { z: 8, x: 128, y: 127 };
  const star = (least, most, turn) => {
    const ring = Array.from({ length: 14 }, (_, i) => {
      const [angle, radius] = [(turn * i * Math.PI) / 7, least + random() * (most - least)];
      return [Math.cos(angle) * radius, Math.sin(angle) * radius];
    });
    return [...ring, ring[0]];
  };
  let [tried, wrong] = [0, 0];
  for (let i = 0; i < 150; i++) {
    const [dx, dy] = [random() * 3 - 0.8, random() * 3 - 0.8];
    const rings = [star(0.6, 2, i % 2 ? 1 : -1), star(0.1, 0.5, i % 3 ? 1 : -1)].map((ring) =>
      ring.map(([x, y]) => [x + dx, y + dy]),
    );
    const { wkb } = parseWkt(`POLYGON(${rings.map((ring) => `(${ring.map((place) => place.join(" "))})`)})`);
    const placed = new PlacedRows(
      GeometryVector.ofWkb(new BytesVector(heapOf(wkb), Int32Array.of(0), Int32Array.of(wkb.length), null, false)),
      false,
    );
    const [draft, out] = [new Draft(9), new ByteWriter()];
    if (placed.draw(draft.bodies, 0, tile, FINE)) placed.offer(draft, 0, 1, tile);
    writeVectorTile(out, draft, "layer", ["count"]);
    const [drawn] = featuresIn(out.written(), tile.z, tile.x, tile.y);
    expect(drawn?.geometry.type ?? "Polygon").toBe("Polygon");
    for (let k = 0; k < 100; k++, tried++) {
      const place = [random() * 1.4, random() * 1.4];
      if (holds(rings, place) !== holds(drawn?.geometry.coordinates ?? [], place)) wrong++;
    }
  }
  // A place within a unit of the border may fall on either side.
  expect(wrong / tried).toBeLessThan(0.001);
});

test("a draft is the same however its rows were shared among tasks", () => {
  const rows = Array.from({ length: 5000 }, (_, lot) => [1, (lot * 7919) % 5003, below(300), below(4)] as const);
  const draftOf = (some) => {
    const draft = new Draft(1500);
    for (const row of some) Object.assign(draft.offer(...row) ?? {}, { start: 0, end: 1 });
    return draft;
  };
  const summary = ({ features }) => features.map(({ weight, lot, cell }) => [lot, weight, cell].join()).sort();
  const merged = new Draft(1500);
  for (const part of [
    rows.slice(0, 100),
    rows.slice(100, 1000),
    rows.slice(1000, 2400),
    rows.slice(2400, 3600),
    rows.slice(3600),
  ]) {
    const out = new ByteWriter();
    draftOf(part).writeFragment(out);
    merged.addFragment(out.heap, 0, out.length);
  }
  expect(summary(merged)).toEqual(summary(draftOf(rows)));
  expect(merged.features.reduce((sum, { weight }) => sum + weight, 0)).toBe(5000);
  expect(merged.features.filter(({ size }) => size === 3)).toHaveLength(rows.filter((row) => row[3] === 3).length);
});

test("quantiles have equal shares, even of numbers that differ only in their last digits", () => {
  const values = Array.from({ length: 1000 }, (_, i) => 40.7 + ((i * 37) % 1000) ** 2 / 1e9);
  const { starts, labels } = classesOf([...values, null], true);
  expect(
    starts.map((start, i) => values.filter((value) => value >= start && !(value >= starts[i + 1])).length),
  ).toEqual(Array(5).fill(200));
  expect(new Set(labels.flatMap((label) => label.split(" – "))).size).toBe(10);
  expect(classesOf([0, 0, 0, 0, 0, 0, 0, 0, 1, 2, 3, 4, 5, 6], true).labels).toEqual(["0", "1 – 3", "4 – 6"]);
});
