import { expect, test } from "vitest";
import { flagLess, rowsMeeting, rowsUpTo, rowsWhere, takeFlags } from "../../services/core/columns/flags.js";
import { seededRandom } from "../harness/random.js";

const NUMBERS = [-Infinity, -1, -0, 0, 5e-324, 1, 2, Infinity, Number.NaN];
const isLess = (a, b) => (Number.isNaN(b) ? !Number.isNaN(a) : a < b);

test.each([0, 1, 7, 17, 32_768, 70_001])("%d rows are flagged and chosen as one at a time would be", (length) => {
  const random = seededRandom(length);
  const whole = (end) => Math.floor(random() * end);
  const numbers = (count) => Float64Array.from({ length: count }, () => NUMBERS[whole(NUMBERS.length)]);
  const all = Array.from({ length }, (_, row) => row);
  const same = (found, wanted) =>
    expect(found.length === wanted.length && wanted.every((v, i) => v === found[i])).toBe(true);
  const [a, b, boxes] = [numbers(length), numbers(length), numbers(length * 4)];

  for (const flip of [0, 1]) {
    const flags = new Uint8Array(length);
    flagLess(a, b, flip, flags);
    same(
      flags,
      all.map((row) => +isLess(a[row], b[row]) ^ flip),
    );
    same(
      rowsWhere(flags, flip),
      all.filter((row) => !isLess(a[row], b[row])),
    );
  }
  for (const bound of [0, Infinity, Number.NaN]) {
    same(
      rowsUpTo(a, bound, false),
      all.filter((row) => !isLess(bound, a[row])),
    );
    same(
      rowsUpTo(a, bound, true),
      all.filter((row) => !isLess(a[row], bound)),
    );
  }
  for (const stride of [2, 4] as const) {
    const meets = (at, far) => boxes[at] <= 1 && boxes[at + 1] <= 2 && boxes[far] >= 0 && boxes[far + 1] >= -1;
    const found = rowsMeeting(boxes.subarray(0, length * stride), stride, [0, -1, 1, 2]);
    same(
      found,
      all.filter((row) => meets(row * stride, (row + 1) * stride - 2)),
    );
  }
  for (const size of [3, 2_000_000]) {
    const flags = new Uint8Array(size).map((_, i) => +(i % 3 !== 1));
    for (const least of [0, -1]) {
      const rows = Int32Array.from(all, () => whole(size) + least);
      const { taken, isAnyMissing } = takeFlags(flags, rows);
      same(
        taken,
        all.map((row) => flags[rows[row]] ?? 0),
      );
      expect(isAnyMissing).toBe(all.some((row) => rows[row] < 0));
    }
  }
});
