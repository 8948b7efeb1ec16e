/**
 * Runs a bundle from V8's bytecode of an earlier run, which Node 20 cannot do for modules. The cache is only ever a
 * short cut: a file that is missing, stale, damaged or someone else's is ignored, and so is any failure to write one.
 *
 *   file: CRC-32 of the rest | a byte for each module, 1 if its code is in the cache | V8's data
 */
import { createRequire } from "node:module";
import * as errors from "./errors.js";

// Importing a built-in module runs all its lazy getters, which costs more than the rest of this file.
const require = createRequire(import.meta.url);
const fs: typeof import("node:fs") = require("node:fs");
const { homedir }: typeof import("node:os") = require("node:os");
const { dirname, isAbsolute, join }: typeof import("node:path") = require("node:path");
const { cachedDataVersionTag, setFlagsFromString }: typeof import("node:v8") = require("node:v8");
const { Script }: typeof import("node:vm") = require("node:vm");
const { crc32 }: Partial<typeof import("node:zlib")> = require("node:zlib");

const CHECKSUM_BYTES = 4;
const MOST_MODULES = 2048;
/** Enough for several versions of the package and of Node. */
const MOST_FILES = 24;
/** Node's own modules load slowly once any flag is set, so a short run sets none. */
const KEEP_AFTER_MS = 500;

let save = (): void => {};

/** Call this where a thread may be ended without notice. It costs nothing unless the cache lacks a module that has run. */
export function saveCodeCache(): void {
  save();
}

/** The flags that this thread has set, each with the one that undoes it. */
const flags = new Map<string, string>();

/** Sets a flag of V8 for the whole process. A cache serves only the flags that it was written under, so `undo` is for then. */
export function setEngineFlag(flag: string, undo: string): void {
  flags.set(flag, undo);
  setFlagsFromString(flag);
}

/** V8 drops bytecode that has not run for some collections. A cache written after that would have every start parse the bundle. */
function keepBytecode(): void {
  setEngineFlag("--no-flush-bytecode", "--flush-bytecode");
}

/** A bundle is one function, as `scripts/bundle-services.js` writes it. */
export function runBundle(name: string): void {
  const url = new URL(`../bundles/${name}.js`, import.meta.url);
  const source = fs.readFileSync(url);
  const engine = cachedDataVersionTag();
  const file = attempt(() => cacheFile(name, source, engine));
  const cached = file ? attempt(() => read(file)) : undefined;
  const script = new Script(source.toString("latin1"), {
    filename: url.href,
    cachedData: cached?.subarray(MOST_MODULES),
  });
  const modules = cached && !script.cachedDataRejected ? cached.subarray(0, MOST_MODULES) : [];
  const covered = Buffer.alloc(MOST_MODULES, 0);
  covered.set(modules);
  let isBehind = false;
  const noteRun = (module: number): void => {
    isBehind ||= covered[module] === 0;
    covered[module] = 1;
  };
  save = () => {
    if (!file || !isBehind) return;
    for (const undo of flags.values()) setFlagsFromString(undo);
    // Another thread may have set flags too.
    if (cachedDataVersionTag() === engine)
      attempt(() => write(file, Buffer.concat([covered, script.createCachedData()])));
    for (const flag of flags.keys()) setFlagsFromString(flag);
    isBehind = false;
  };
  process.once("exit", save);
  // An executor's main thread saves as soon as it has started, and leaves the flags of its process to its workers.
  if (file && name !== "executor") setTimeout(keepBytecode, KEEP_AFTER_MS).unref();
  // A user's module that imports the SDK must get the GeoshardError that the engine knows.
  const shared: Record<string, object> = { "#errors": errors, "#code-cache": { saveCodeCache, setEngineFlag } };
  const load = (id: string): unknown => shared[id] ?? require(id);
  // Cached code has no import() of its own.
  script.runInThisContext()(load, (id: string) => import(id), url.href, noteRun);
}

function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

/** `engine` stands for the version of V8, its flags and the processor's features. */
function cacheFile(name: string, source: Buffer, engine: number): string | undefined {
  const { XDG_CACHE_HOME: given = "", NODE_DISABLE_COMPILE_CACHE: isDisabled } = process.env;
  if (isDisabled || !crc32) return undefined;
  const folder = isAbsolute(given) ? given : join(homedir(), ".cache");
  if (!isAbsolute(folder)) return undefined;
  return join(folder, "geoshard", `${name}-${crc32(source).toString(16)}-${engine.toString(16)}-${process.version}.v8`);
}

/** The cache is code, so only its user may have written it. Windows has no such owners, and keeps profiles private. */
function isPrivate({ uid, mode }: import("node:fs").Stats): boolean {
  return !process.geteuid || (uid === process.geteuid() && (mode & 0o022) === 0);
}

function read(file: string): Buffer | undefined {
  const descriptor = fs.openSync(file, "r");
  try {
    if (!isPrivate(fs.fstatSync(descriptor))) return undefined;
    const bytes = fs.readFileSync(descriptor);
    const rest = bytes.subarray(CHECKSUM_BYTES);
    // V8 checks its version and flags, but would crash on damaged data.
    return bytes.readUInt32LE(0) === crc32?.(rest) ? rest : undefined;
  } finally {
    fs.closeSync(descriptor);
  }
}

function write(file: string, rest: Buffer): void {
  const folder = dirname(file);
  let existing = folder;
  while (!fs.existsSync(existing) && existing !== dirname(existing)) existing = dirname(existing);
  // Under sudo, the home folder may be another user's.
  if (process.geteuid && fs.statSync(existing).uid !== process.geteuid()) return;
  fs.mkdirSync(folder, { recursive: true, mode: 0o700 });
  const checksum = Buffer.alloc(CHECKSUM_BYTES);
  checksum.writeUInt32LE(crc32?.(rest) ?? 0);
  const draft = `${file}.${Math.random().toString(36).slice(2)}`;
  try {
    fs.writeFileSync(draft, Buffer.concat([checksum, rest]), { mode: 0o600, flag: "wx" });
    fs.renameSync(draft, file);
  } finally {
    fs.rmSync(draft, { force: true });
  }
  removeOldest(folder);
}

function removeOldest(folder: string): void {
  const files = fs
    .readdirSync(folder)
    .filter((name) => /\.v8(\.\w+)?$/.test(name))
    .map((name) => ({ path: join(folder, name), written: fs.statSync(join(folder, name)).mtimeMs }))
    .sort((a, b) => b.written - a.written);
  for (const { path } of files.slice(MOST_FILES)) fs.rmSync(path, { force: true });
}
