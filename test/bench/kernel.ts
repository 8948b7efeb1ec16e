/** One executor against GEOS in C and against our own kernel in a bare loop, and two executors against one. */
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { startLocal } from "geoshard";
import { Selection } from "../../dist/core/columns/batch.js";
import { limitPreparedShapes } from "../../dist/core/geometry/prepared.js";
import { BlockColumn } from "../../dist/core/rows/to-batch.js";
import { predicateMatcher } from "../../dist/executor/operators/spatial-join/by-predicate.js";
import { Geometries } from "../../dist/executor/operators/spatial-join/geometries.js";
import { Pairs } from "../../dist/executor/operators/spatial-join/pairs.js";
import { Side } from "../../dist/executor/operators/spatial-join/side.js";
import { walk } from "../../dist/executor/operators/spatial-join/walk.js";
import { benchPointsCsv, smallShapesCsv } from "../harness/real-data.js";
import {
  assertEqual,
  cities,
  cluster,
  countries,
  countriesFile,
  folder,
  points,
  reportAtMost,
  reportRatio,
  store,
  stored,
  timed,
} from "./bench.js";
import { packedFile } from "./packed-file.js";

function geosSeconds(fixes, shapes, expected: number) {
  const [program, pointFile, polygonFile] = ["geos", "points.bin", "polygons.bin"].map((name) => join(folder, name));
  execFileSync("cc", ["-O2", "-o", program, fileURLToPath(new URL("geos.c", import.meta.url)), "-lgeos_c"]);
  writeFileSync(pointFile, fixes.tree.items);
  const wkbs = Array.from({ length: shapes.tree.count }, (_, row) =>
    shapes.block.getBytes(row, shapes.block.fields.length - 1),
  );
  writeFileSync(
    polygonFile,
    Buffer.concat(wkbs.flatMap((wkb) => [new Uint8Array(Uint32Array.of(wkb.length).buffer), wkb])),
  );
  const runs = execFileSync(program, [pointFile, polygonFile], { encoding: "utf8" })
    .trim()
    .split("\n")
    .map((line) => line.split(" ").map(Number));
  for (const [, count] of runs) assertEqual("Points in countries", expected, count);
  const median = (some) => some.map(([seconds]) => seconds).sort((a, b) => a - b)[1];
  return Math.min(median(runs.slice(0, 3)), median(runs.slice(3)));
}

export async function run() {
  for (const load of [points, countries, cities]) await load();
  for (const kind of ["polygons", "lines"] as const) await stored(kind, await smallShapesCsv(kind));
  const [two, one] = [await cluster(), await startLocal({ executors: 1, store })];
  try {
    const ours = await timed(() => one.dataset("points").join(one.dataset("countries")).count());
    const [fixes, shapes] = [await packedFile(await benchPointsCsv()), await packedFile(await countriesFile())];
    reportRatio(
      "Points in countries, one executor against GEOS in C",
      ours.seconds,
      geosSeconds(fixes, shapes, ours.value),
      3,
    );

    limitPreparedShapes(Infinity);
    const [inner, outer] = [fixes, shapes].map(
      ({ block, tree }) =>
        new Side(new Geometries(new Selection(new BlockColumn(block, block.fields.length - 1, tree)))),
    );
    const bare = await timed(() => {
      const pairs = new Pairs();
      let count = 0;
      for (const _ of walk(outer.tree, inner.tree, predicateMatcher("intersects", outer, inner), pairs))
        [count, pairs.count] = [count + pairs.count, 0];
      return count;
    });
    assertEqual("Points in countries", ours.value, bare.value);
    reportAtMost("The same against our kernel in a bare loop", ours.seconds, bare.seconds, 1.5);

    for (const [what, left, right, options] of [
      ["5 nearest on the sphere", "cities", "points", { nearest: 5 }],
      ["points within 500 m of each other", "points", "points", { distance: "500m" }],
      ["polygons that meet", "polygons", "polygons", { predicate: "intersects" }],
    ] as const) {
      const [fast, slow] = [two, one].map(
        (geo) => () => timed(() => geo.dataset(left).join(geo.dataset(right), options).count()),
      );
      const [a, b] = [await fast(), await slow()];
      assertEqual(what, a.value, b.value);
      reportRatio(`Two executors against one: ${what}`, a.seconds, b.seconds, 1.6);
    }
  } finally {
    await one.close();
  }
}
