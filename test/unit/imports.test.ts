import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path/posix";
import { expect, test } from "vitest";

const imports = readdirSync("services", { recursive: true })
  .filter((file) => file.endsWith(".ts") && !file.includes("generated"))
  .flatMap((file) =>
    [...readFileSync(join("services", file), "utf8").matchAll(/(?:from |import\()"([^"]+)"/g)].map(([, name]) => ({
      file,
      target: name.startsWith(".") ? join(dirname(file), name) : name,
      own: name.startsWith("."),
    })),
  );

test("imports point one way", () => {
  const top = (path) => path.split("/")[0];
  const crossings = imports.filter(({ file, target, own }) => own && top(file) !== top(target));
  expect([...new Set(crossings.map(({ file, target }) => `${top(file)} > ${top(target)}`))].sort()).toEqual([
    "cli > client",
    "cli > core",
    "client > core",
    "driver > core",
    "executor > core",
  ]);
});

test("geometry, rows and indexes know nothing of gRPC or files", () => {
  const pure = imports.filter(({ file }) => /^core\/(geometry|rows|index)\//.test(file));
  expect(pure.length).toBeGreaterThan(0);
  expect(pure.filter(({ target }) => /grpc|node:fs|^core\/(rpc|store|formats)\//.test(target))).toEqual([]);
});

test("no circle of any length leads from a folder back to it", () => {
  const next = new Map();
  for (const { file, target, own } of imports) {
    const [from, to] = [dirname(file), dirname(target)];
    if (own && from !== to) next.set(from, (next.get(from) ?? new Set()).add(to));
  }
  /** The shortest way back, found breadth first. */
  const circleThrough = (start) => {
    const ways = new Map([[start, [start]]]);
    for (const [folder, way] of ways) {
      for (const to of next.get(folder) ?? []) {
        if (to === start) return [[...way, to].join(" > ")];
        if (!ways.has(to)) ways.set(to, [...way, to]);
      }
    }
    return [];
  };
  expect(next.size).toBeGreaterThan(20);
  expect([...next.keys()].flatMap(circleThrough)).toEqual([]);
});

// The generated types, and the conversions to them, load no gRPC.
const GRPC = /^@grpc|^grpc-|^core\/rpc\/(?!generated\/|wire\.|expressions\.|codec\.)/;
const FILES = /^node:fs|^core\/(io|paths|formats|store|output)\//;
const NETWORK = /^node:(net|https?|http2)$|^@aws-sdk|^driver\/(run|cluster|catalog|web)\//;
const PARSER = /^libpg-query$/;

test.each([
  ["driver/sql", "files or stages", [FILES, /^driver\/(plan\/stages|run|cluster|catalog|web)\//]],
  ["driver/plan", "the network or files", [GRPC, NETWORK, FILES, /^driver\/sql\//]],
  ["driver/(run|cluster|catalog|web)", "SQL text", [PARSER, /^driver\/sql\/(?!context\/sources\.)[^/]+\//]],
  ["executor/operators", "SQL text or gRPC", [PARSER, GRPC]],
  ["core/(columns|rows)", "files or gRPC", [FILES, GRPC]],
  ["core/(geometry|index|crs)", "columns or files", [/^core\/(columns|rows|io|paths|formats|store|output)\//]],
  ["core/functions", "plans", [/^driver\//, /^core\/rpc\//]],
  ["core/formats", "the store or gRPC", [/^core\/store\//, GRPC]],
  ["core/(io|store|rpc)", "formats", [/^core\/(formats|output)\//]],
])("%s knows nothing of %s", (folders, _, forbidden) => {
  const inside = imports.filter(({ file }) => new RegExp(`^${folders}/`).test(file));
  expect(inside.length).toBeGreaterThan(0);
  const known = inside.filter(({ target }) => forbidden.some((pattern) => pattern.test(target)));
  expect(known.map(({ file, target }) => `${file} > ${target}`)).toEqual([]);
});
