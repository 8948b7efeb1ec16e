// Bundles the browser code with its libraries and the world outline, so that no page needs the internet.
import { copyFileSync, existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";

const PAGES = [
  { entry: "web/console/main.ts", name: "console", format: "esm" },
  { entry: "node_modules/maplibre-gl/dist/maplibre-gl-worker.mjs", name: "map-worker", format: "esm" },
  { entry: "web/report/main.ts", name: "report", format: "iife" },
];

/** The licence of each package that went into a bundle. */
function licencesOf({ inputs }) {
  const folders = new Set(
    Object.keys(inputs).flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []),
  );
  return [...folders].filter(existsSync).flatMap((folder) => {
    const files = readdirSync(folder).filter((file) => /^licen[cs]e/i.test(file));
    return files.map(
      (file) => `${folder.replace(/^.*node_modules\//, "")}:\n${readFileSync(`${folder}/${file}`, "utf8")}`,
    );
  });
}

export async function bundle() {
  const { build } = await import("esbuild");
  for (const { entry, name, format } of PAGES) {
    const outfile = `dist/web/${name}.mjs`;
    const options = {
      bundle: true,
      minify: true,
      target: "es2022",
      loader: { ".png": "dataurl" },
      logLevel: "warning",
    };
    const { metafile } = await build({ ...options, entryPoints: [entry], outfile, format, metafile: true });
    const licences = licencesOf(metafile).join("\n").replaceAll("\r", "").replaceAll("*/", "* /");
    writeFileSync(outfile, `/*! ${licences} */\n${readFileSync(outfile, "utf8")}`);
  }
  copyFileSync("web/console/index.html", "dist/web/index.html");
}
