import { expect, test } from "vitest";
import { vectorOf } from "../../services/core/columns/build.js";
import { LINE_STRING } from "../../services/core/geometry/wkb.js";
import { WkbWriter } from "../../services/core/geometry/wkb-writer.js";
import { HeldColumn } from "../../services/executor/operators/held-column.js";

const VERTICES = 1 << 16;

/** A line of 1 MB, each of whose vertices says which it is. */
function line(number) {
  const writer = new WkbWriter();
  writer.header(LINE_STRING);
  writer.count(VERTICES);
  for (let vertex = 0; vertex < VERTICES; vertex++) writer.coordinate(number, vertex);
  return Buffer.from(writer.bytes());
}

test("geometries come back whole when they fill several blocks of memory", () => {
  const lines = Array.from({ length: 200 }, (_, row) => line(row));
  const held = new HeldColumn("geometry");
  for (let first = 0; first < 200; first += 5) held.add(vectorOf("geometry", 5, (row) => lines[first + row]));
  const changed = [...lines.keys()].filter((row) => !lines[row].equals(held.take(Int32Array.of(row)).get(0)));
  expect(changed).toEqual([]);
});
