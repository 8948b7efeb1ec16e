import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { functionsPage, PAGE } from "../../scripts/describe-functions.js";

test("the reference page is what the functions' entries say", () => {
  expect(readFileSync(PAGE, "utf8"), "Run npx tsx scripts/describe-functions.ts").toBe(functionsPage());
});
