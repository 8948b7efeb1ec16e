import { execFileSync } from "node:child_process";
import fc from "fast-check";
import { expect, test } from "vitest";
import { parseGlob } from "../../services/core/paths/glob.js";

test.each([
  ["**/*.csv", ["a.csv", "x/y/a.csv"], [".a.csv", ".x/a.csv", "a.csv/b"]],
  ["p{1,22}-{08..10}.*", ["p1-09.csv", "p22-10.json"], ["p2-09.csv", "p1-9.csv"]],
  ["data [1]/?.csv", ["data [1]/a.csv", "data 1/é.csv"], ["data [1]/ab.csv"]],
])("%s", (pattern, matching, others) => {
  expect([...matching, ...others].filter(parseGlob(pattern).matches)).toEqual(matching);
});

test.skipIf(process.platform !== "linux")("a name matches as it does in bash", () => {
  const piece = fc.constantFrom("a", "b", "*", "?", "[ab]", "[!a]", "@(a|bb)", "+(ab)", "[[:alpha:]]");
  const pairs = fc
    .sample(
      fc.tuple(
        fc.string({ unit: piece, minLength: 1, maxLength: 4 }),
        fc.string({ unit: fc.constantFrom("a", "b"), minLength: 1, maxLength: 5 }),
      ),
      { seed: 1, numRuns: 2000 },
    )
    .filter(([pattern]) => !pattern.includes("**"));
  const script = "while read -r pattern name; do [[ $name == $pattern ]] && echo true || echo false; done";
  const expected = execFileSync("bash", ["-c", script], {
    input: pairs.map((pair) => `${pair.join(" ")}\n`).join(""),
    encoding: "utf8",
  }).split("\n");
  expect(pairs.filter(([pattern, name], i) => String(parseGlob(pattern).matches(name)) !== expected[i])).toEqual([]);
});

test("a pattern on which backtracking would take years is decided or refused", () => {
  const name = "a".repeat(200);
  expect(parseGlob(`${"*?".repeat(40)}b`).matches(name)).toBe(false);
  expect(() => parseGlob(`${"+(".repeat(10)}a|*${")".repeat(10)}b`).matches(name)).toThrow("too complex");
});
