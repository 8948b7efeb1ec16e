/** Runs the manual's samples on the sample files. One that is followed by a block of text must print exactly that. */
import { copyFileSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join, resolve } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { hasTerminal, onTerminal } from "../harness/command.js";
import { citiesCsv, countiesGeoJson } from "../harness/real-data.js";
import { useCluster } from "../harness/suite.js";

const PAGES = [
  "README.md",
  ...readdirSync("docs")
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];
const SAMPLES = PAGES.flatMap((page) =>
  Array.from(
    readFileSync(page, "utf8").matchAll(/^```(sh|js)\n((?:(?!```).*\n)*)```\n\n```text\n([^`]*)```/gm),
    ([, language, code, output]) => ({
      name: `${page}: ${code
        .trim()
        .split("\n")
        .at(language === "js" ? -1 : 0)
        .slice(0, 60)}`,
      language,
      code,
      output,
    }),
  ),
);

test("every block of text in the manual is the output of a sample", () => {
  const shown = PAGES.flatMap((page) => readFileSync(page, "utf8").match(/^```text$/gm) ?? []);
  expect([SAMPLES.length, SAMPLES.length > 8]).toEqual([shown.length, true]);
});

test("every link in the manual leads to a file and a heading that exist", () => {
  const headingsOf = (path) =>
    Array.from(readFileSync(path, "utf8").matchAll(/^#+ (.*)/gm), ([, text]) =>
      text
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
  for (const page of [...PAGES, "CONTRIBUTING.md"])
    for (const [, file, heading] of readFileSync(page, "utf8")
      .replace(/`[^`]*`/g, "")
      .matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)) {
      const headings = headingsOf(file ? join(page, "..", file) : page);
      if (heading) expect(headings, `${page} to ${file}`).toContain(heading);
    }
});

describe.runIf(hasTerminal || process.env.CI)("the sample", () => {
  const suite = useCluster();
  beforeAll(async () => {
    const { folder } = suite.cluster;
    copyFileSync(citiesCsv(), join(folder, "cities.csv"));
    copyFileSync(countiesGeoJson(), join(folder, "counties.geojson"));
    mkdirSync(join(folder, "node_modules"));
    symlinkSync(resolve("."), join(folder, "node_modules/geoshard"));
    await suite.geo.read(citiesCsv()).save("cities");
  });

  test.each(SAMPLES)("$name", async ({ language, code, output }) => {
    const line = language === "js" ? `"${process.execPath}" ${suite.file("sample.mjs", code)}` : `set -e\n${code}`;
    const options = { columns: 100, cwd: suite.cluster.folder, flags: `--driver ${suite.cluster.driver.address}` };
    expect((await onTerminal(line, options).finished).screen).toBe(output);
  });
});
