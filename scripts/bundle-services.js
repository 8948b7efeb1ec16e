// Makes one script of each program that starts often, and turns its entry in `dist` into a call of `runBundle`.
// Node takes about a millisecond to find and link a module, and a local cluster would load several hundred.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, resolve } from "node:path";

/** `without` is the service that a program never starts. */
const BUNDLES = {
  command: { entry: "dist/cli/main.js" },
  driver: { entry: "dist/client/child.js", without: "#executor" },
  executor: { entry: "dist/client/child.js", without: "#driver" },
  worker: { entry: "dist/executor/worker.js" },
};

/** The bundle that each entry runs, as an expression. */
const ENTRIES = {
  "dist/cli/main.js": '"command"',
  "dist/client/child.js": 'process.argv[2] === "driver" ? "driver" : "executor"',
  "dist/executor/worker.js": '"worker"',
};

/** The packages that most runs need. The rest load from node_modules: they are rare, or read files beside themselves. */
const PACKAGES = [
  "@grpc/grpc-js",
  "@js-sdsl/ordered-map",
  "@uwdata/flechette",
  "commander",
  "geographiclib-geodesic",
  "hyparquet",
  "hyparquet-writer",
  "long",
  "protobufjs",
  "quickselect",
  "rbush",
  "robust-predicates",
];

/** Modules of which a thread has one copy, which `runBundle` hands to the bundle. */
const SHARED = /[\\/]dist[\\/]core[\\/](errors|code-cache)\.js$/;

const packageOf = (specifier) => /^(@[^/]+\/)?[^/]+/.exec(specifier)[0];

function plugin(without, numbers) {
  const setup = (build) => {
    build.onResolve({ filter: /^[^.]/ }, ({ path, kind }) => {
      const isOurs = kind === "entry-point" || (path.startsWith("#") && path !== without);
      return isOurs || PACKAGES.includes(packageOf(path)) ? undefined : { path, external: true };
    });
    build.onResolve({ filter: /\/(errors|code-cache)\.js$/ }, ({ path, resolveDir }) =>
      SHARED.test(resolve(resolveDir, path)) ? { path: `#${basename(path, ".js")}`, external: true } : undefined,
    );
    // Each module says when it runs, so that the code cache knows when it has more to keep.
    build.onLoad({ filter: /\.js$/ }, ({ path }) =>
      numbers.has(path) ? { contents: `${readFileSync(path, "utf8")}\nnoteRun(${numbers.get(path)});` } : undefined,
    );
  };
  return { name: "geoshard", setup };
}

function licenceOf(folder) {
  const file = readdirSync(folder).find((name) => name.startsWith("LICENSE"));
  return readFileSync(`${folder}/${file}`, "utf8");
}

function licencesOf(inputs) {
  const folders = inputs.flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []);
  return [...new Set(folders)].sort().map((folder) => `${folder.split("node_modules/").at(-1)}:\n${licenceOf(folder)}`);
}

async function bundleOne(build, name, { entry, without }, numbers) {
  const { outputFiles, metafile } = await build({
    entryPoints: [`./${entry}`],
    bundle: true,
    platform: "node",
    format: "cjs",
    target: "node20",
    define: { "import.meta.url": "bundleUrl" },
    plugins: [plugin(without, numbers)],
    // Every start reads and checksums the whole bundle.
    minifyWhitespace: true,
    lineLimit: 160,
    preserveSymlinks: true,
    metafile: true,
    write: false,
    logLevel: "warning",
  });
  // What is left of import() loads packages and users' modules. With nothing in the brackets, it is a message's text.
  const code = outputFiles[0].text.replace(/^#!.*/, "").replace(/\bimport\((?!\))/g, "importModule(");
  const licences = licencesOf(Object.keys(metafile.inputs)).join("\n").replaceAll("\r", "").replaceAll("*/", "* /");
  const text = `(function (require, importModule, bundleUrl, noteRun) {"use strict";${code}})\n/*! ${licences} */\n`;
  // ASCII needs no decoding. Only comments and regular expressions have anything else.
  const escaped = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  writeFileSync(`dist/bundles/${name}.js`, text.replace(/[\u0080-\uffff]/g, escaped));
}

/** Takes the path of every module that the compiler has just written. */
export async function bundleServices(modules) {
  const { build } = await import("esbuild");
  const numbers = new Map(modules.map((path, number) => [resolve(path), number]));
  mkdirSync("dist/bundles", { recursive: true });
  await Promise.all(Object.entries(BUNDLES).map(([name, bundle]) => bundleOne(build, name, bundle, numbers)));
  for (const [entry, name] of Object.entries(ENTRIES)) {
    const shebang = /^#!.*\n/.exec(readFileSync(entry, "utf8"))?.[0] ?? "";
    writeFileSync(entry, `${shebang}import { runBundle } from "../core/code-cache.js";\n\nrunBundle(${name});\n`);
  }
}
