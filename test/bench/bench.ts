/** What the benchmark's parts share: both engines, the data loaded into each, timing and reporting. */
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { startLocal } from "geoshard";
import { startPostgis } from "../harness/postgis.js";
import { benchPointsCsv, citiesCsv, countiesGeoJson, validCountriesGeoJson } from "../harness/real-data.js";
import { loadCountries, loadPoints } from "./postgis-countries.js";

const RUNS = 3;
/** Short runs are repeated until they add up to this many seconds, up to a limit, which steadies their median. */
const ENOUGH_SECONDS = 2;
const MOST_RUNS = 15;

export const folder = mkdtempSync(join(tmpdir(), "geoshard-bench-"));
export const store = join(folder, "store");
const closers: (() => unknown)[] = [() => rmSync(folder, { recursive: true, force: true })];

/** Something that is set up on first use, so that one part of the benchmark can run alone. */
export function lazily<T>(make: () => Promise<T>, close?: (made: T) => unknown): () => Promise<T> {
  let made: Promise<T> | undefined;
  return () => {
    made ??= make().then((value) => {
      if (close) closers.unshift(() => close(value));
      return value;
    });
    return made;
  };
}

export async function closeAll() {
  for (const close of closers.splice(0)) await close();
}

export const cluster = lazily(
  () => startLocal({ store }),
  (geo) => geo.close(),
);
export const postgis = lazily(startPostgis, (server) => server.close());
export const countriesFile = lazily(async () => validCountriesGeoJson(await postgis()));

export async function stored(name: string, path: string) {
  const geo = await cluster();
  await geo.read(path).save(name, { mode: "replace" });
  return geo.dataset(name);
}

export const points = lazily(async () => stored("points", await benchPointsCsv()));
export const countries = lazily(async () => stored("countries", await countriesFile()));
export const cities = lazily(() => stored("cities", citiesCsv()));
export const counties = lazily(() => stored("counties", countiesGeoJson()));
export const postgisPoints = lazily(async () => loadPoints(await postgis(), await benchPointsCsv()));
export const postgisCountries = lazily(async () => loadCountries(await postgis(), await countriesFile()));

/** The median of at least three runs, the time of the first, and the last answer. `before` is not timed. */
export async function timed<T>(run: () => T | Promise<T>, before?: () => unknown) {
  const times: number[] = [];
  let value: T;
  while (times.length < RUNS || (times.length < MOST_RUNS && times.reduce((a, b) => a + b) < ENOUGH_SECONDS)) {
    await before?.();
    const start = performance.now();
    value = await run();
    times.push((performance.now() - start) / 1000);
  }
  return { seconds: times.toSorted((a, b) => a - b)[times.length >> 1], first: times[0], value };
}

export function duration(seconds: number): string {
  return seconds >= 1 ? `${seconds.toFixed(2)} s` : `${(seconds * 1000).toPrecision(3)} ms`;
}

export interface Figure {
  what: string;
  figure: string;
  target?: { text: string; met: boolean };
  /** For a race with a peer: how many times as fast we are. */
  race?: { ratio: number };
}

export const figures: Figure[] = [];

/** Prints a figure beside its target, if it has one. */
export function report(what: string, figure: string, target?: Figure["target"], race?: Figure["race"]) {
  figures.push({ what, figure, target, race });
  console.log(`  ${what}: ${figure}${target ? `  [${target.met ? "met" : "MISSED"}: ${target.text}]` : ""}`);
}

export const speedTarget = (wanted: number) => (wanted === 1 ? "no slower" : `${wanted} times`);

export function reportRatio(what: string, ours: number, peer: number, wanted: number) {
  const ratio = peer / ours;
  const figure = `${duration(ours)} against ${duration(peer)}, ${ratio.toFixed(ratio < 2 ? 2 : 1)} times as fast`;
  report(what, figure, { text: speedTarget(wanted), met: ratio >= wanted }, { ratio });
}

export function reportAtMost(what: string, ours: number, base: number, most: number) {
  const figure = `${duration(ours)} against ${duration(base)}, ${(ours / base).toFixed(2)} times as long`;
  report(what, figure, { text: `at most ${most} times`, met: ours <= base * most });
}

export function assertEqual(what: string, ours: number, peer: number, tolerance = 0) {
  if (!(Math.abs(ours - peer) <= Math.abs(peer) * tolerance))
    throw new Error(`${what}: we give ${ours}, and the peer ${peer}.`);
}
