import { readFileSync } from "node:fs";
import { DIST } from "./installation.js";

const manifest: { version: string } = JSON.parse(readFileSync(new URL("../package.json", DIST), "utf8"));

export const VERSION = manifest.version;
