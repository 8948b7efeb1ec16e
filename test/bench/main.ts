/** `npm run bench [-- PART... --publish]`. A wrong answer fails the run. A missed target is reported as a miss. */
import { cpus, totalmem } from "node:os";
import { parseArgs } from "node:util";
import { closeAll, figures } from "./bench.js";
import { publish } from "./publish.js";

/** Each part, with the table that its figures go in. */
const PARTS = {
  race: "Against SedonaDB and DuckDB",
  load: "Against PostGIS",
  countries: "Against PostGIS",
  joins: "Against PostGIS",
  toolbox: "Functions",
  python: "Against GeoPandas",
  tiles: "Maps",
  kernel: "Kernels",
  tree: "Kernels",
  latency: "Fixed costs",
  driver: "Fixed costs",
  skew: "Skew and size",
  scale: "Skew and size",
  "large-file": "Skew and size",
  serializers: "Encodings",
  rows: "Encodings",
};

const { values, positionals } = parseArgs({ options: { publish: { type: "boolean" } }, allowPositionals: true });
const named = positionals.length > 0 ? positionals : Object.keys(PARTS);
// A table is published whole, so a part brings the others of its table.
const chosen = values.publish
  ? Object.keys(PARTS).filter((part) => named.some((one) => PARTS[one] === PARTS[part]))
  : named;
const machine = `${cpus().length} cores of ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB, Node ${process.version}`;
try {
  const unknown = named.find((part) => !Object.hasOwn(PARTS, part));
  if (unknown) throw new Error(`There is no part "${unknown}". The parts are: ${Object.keys(PARTS).join(", ")}.`);
  console.log(machine);
  const parts = [];
  for (const part of chosen) {
    console.log(`\n${part}`);
    const first = figures.length;
    await (await import(`./${part}.js`)).run();
    parts.push({ title: PARTS[part], figures: figures.slice(first) });
  }
  const misses = figures.filter(({ target }) => target?.met === false).map(({ what }) => what);
  console.log(misses.length > 0 ? `\nMissed: ${misses.join("; ")}.` : "\nEvery target was met.");
  if (values.publish) publish(machine, parts);
} finally {
  await closeAll();
}
