// Takes PROJ and its database from proj-wasm, and leaves that package's own wrapper, whose dependencies need a later Node.
import { copyFileSync, mkdirSync } from "node:fs";

const FILES = {
  "dist/proj-emscripten.js": "proj-emscripten.mjs",
  "dist/proj-emscripten.wasm": "proj-emscripten.wasm",
  "dist/proj.db": "proj.db",
  LICENSE: "LICENSE",
};

export function copyProj() {
  mkdirSync("dist/proj", { recursive: true });
  for (const [from, to] of Object.entries(FILES)) copyFileSync(`node_modules/proj-wasm/${from}`, `dist/proj/${to}`);
}
