import fc from "fast-check";
import { expect } from "vitest";

/** Up to three edits, each of which cuts some bytes out and puts a piece in. */
export function mutated(originals, pieces) {
  const edit = fc.tuple(fc.noBias(fc.nat(9999)), fc.constantFrom(0, 0, 1, 1, 4, 9999), fc.constantFrom("", ...pieces));
  return fc
    .tuple(fc.constantFrom(...originals), fc.array(edit, { minLength: 1, maxLength: 3 }))
    .map(([original, edits]) =>
      edits.reduce((bytes, [place, cut, piece]) => {
        const at = place % (bytes.length + 1);
        return Buffer.concat([bytes.subarray(0, at), Buffer.from(piece, "latin1"), bytes.subarray(at + cut)]);
      }, Buffer.from(original)),
    );
}

/** `check` returns whether the input was read. Both outcomes must be common, or the edits test nothing. */
export async function fuzz(inputs, numRuns, check) {
  let read = 0;
  await fc.assert(
    fc.asyncProperty(inputs, async (bytes) => {
      if (await check(bytes)) read++;
    }),
    { seed: 7, numRuns },
  );
  expect(Math.min(read, numRuns - read)).toBeGreaterThan(numRuns / 50);
}
