import { expect, test } from "vitest";
import { vectorOf } from "../../services/core/columns/build.js";
import { HeldColumn } from "../../services/executor/operators/held-column.js";

const VERTICES = 1 << 16;

/** A line of 1 MB, whose first and last vertices say which it is. */
function line(number) {
  const wkb = Buffer.alloc(9 + VERTICES * 16);
  wkb.writeUInt8(1, 0);
  wkb.writeUInt32LE(2, 1);
  wkb.writeUInt32LE(VERTICES, 5);
  wkb.writeDoubleLE(number, 9);
  wkb.writeDoubleLE(-number, wkb.length - 8);
  return wkb;
}

test("geometries come back whole when they fill several blocks of memory", () => {
  const held = new HeldColumn("geometry");
  for (let first = 0; first < 200; first += 5) held.add(vectorOf("geometry", 5, (row) => line(first + row)));
  const changed = Array.from({ length: 200 }, (_, row) => row).filter(
    (row) => !line(row).equals(held.take(Int32Array.of(row)).get(0)),
  );
  expect(changed).toEqual([]);
});
