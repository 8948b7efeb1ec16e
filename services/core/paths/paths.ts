/** Users' paths: what they stand for, and how to open them. */

import { existsSync, lstatSync } from "node:fs";
import { readdir, stat, writeFile } from "node:fs/promises";
import nodePath, { dirname, join, relative } from "node:path";
import { GeoshardError, systemCode } from "../errors.js";
import { type ByteSource, openFile } from "../io/byte-source.js";
import type { Remote } from "../io/http/read.js";
import { isHttp } from "../io/http/url.js";
import { isS3, placeOf } from "../io/s3/url.js";
import { pacer } from "../pace.js";
import type * as wire from "../rpc/generated/index.js";
import { NO_FILE } from "../rpc/wire.js";
import { companionsOf, withoutCompanions } from "./companions.js";
import { leftOutFile, partitionOf, sortFolder } from "./folders.js";
import { parseGlob, splitGlob, WILDCARD } from "./glob.js";
import { type Search, walkGlob } from "./walk.js";

export async function openPath(path: string, name: string): Promise<ByteSource> {
  if (!isHttp(path)) return isS3(path) ? (await import("./objects.js")).openListed(path, name) : openFile(path, name);
  const [url, bytes, version] = path.split("\0");
  return (await import("../io/http/read.js")).openRemote({ url, bytes: Number(bytes), version }, name);
}

/** What executors are given for a URL that the driver has checked. No client can send it, as no URL may have a NUL. */
export function remotePath({ url, bytes, version }: Remote): string {
  return [url, bytes, version].join("\0");
}

/** Writes a part of an output, in a folder that has been made for it. */
export async function writeNew(path: string, chunks: AsyncIterable<Uint8Array>): Promise<void> {
  if (isS3(path)) return (await import("../io/s3/parts.js")).writePartObject(placeOf(path), chunks);
  await writeFile(path, chunks, { flag: "wx", flush: true }).catch((error: unknown) => {
    if (systemCode(error) !== "ENOENT") throw error;
    throw new GeoshardError(
      "not-found",
      `The executors cannot see the folder ${dirname(path)}. Use a shared one, or write one file.`,
    );
  });
}

/** A file with its companions, through a function that opens one file. */
export async function openWithCompanions(
  file: wire.InputFile,
  open: (file: wire.InputFile) => Promise<ByteSource>,
): Promise<ByteSource> {
  const main = await open(file);
  const opened = [main];
  return {
    ...main,
    async companion(extension) {
      if (!Object.hasOwn(file.companions, extension)) return null;
      const companion = await open(file.companions[extension]);
      opened.push(companion);
      return companion;
    },
    close: async () => void (await Promise.all(opened.map((source) => source.close()))),
  };
}

/** The files that an absolute path stands for, in order: itself, the data files below a folder, or a glob's matches. */
export async function expandPath(
  path: string,
  name: string,
  search: Search = { confine: async (one) => one, pace: pacer() },
): Promise<wire.InputFile[]> {
  const found = await stat(path).catch((error: unknown) => {
    if (systemCode(error) === "EACCES") throw new GeoshardError("forbidden", `${name}: permission denied.`);
    return null;
  });
  if (found?.isFile()) return [await fileAt(path, name, search)];
  if (found && !found.isDirectory()) throw new GeoshardError("bad-input", `${name} is not a file or a folder.`);
  if (found) return filesInFolder(path, name, search);
  if (!WILDCARD.test(path)) throw new GeoshardError("not-found", `${name}: no such file.`);
  const { folder, pattern } = splitGlob(path, nodePath, existsSync);
  const { matches, barred } = await walkGlob(folder, parseGlob(pattern), search);
  if (matches.length === 0) throw new GeoshardError("not-found", `${name}: no file matches.`);
  const shown = (one: string): string => (name === path ? join(folder, one) : relative("", join(folder, one)));
  const files = await filesBelow(folder, withoutCompanions(matches), shown, search);
  return [...files, ...barred.map((one) => leftOutFile(shown(one)))];
}

/** Files are looked at this many at a time. */
const AT_ONCE = 64;

async function filesBelow(
  folder: string,
  paths: readonly string[],
  nameOf: (path: string) => string,
  search: Search,
): Promise<wire.InputFile[]> {
  const sorted = paths.toSorted();
  const files: wire.InputFile[] = [];
  for (let from = 0; from < sorted.length; from += AT_ONCE) {
    await search.pace();
    const some = sorted
      .slice(from, from + AT_ONCE)
      .map(async (one) => ({ ...(await fileAt(join(folder, one), nameOf(one), search)), ...partitionOf(one) }));
    files.push(...(await Promise.all(some)));
  }
  return files;
}

async function filesInFolder(folder: string, name: string, search: Search): Promise<wire.InputFile[]> {
  const { data, leftOut } = sortFolder(await pathsBelow(folder));
  if (data.length === 0) {
    const { refuseUnreadAmong } = await import("../formats/contract/unread.js");
    refuseUnreadAmong(
      name,
      leftOut.map((one) => join(name, one)),
      false,
    );
    const held =
      leftOut.length > 0 ? ` It has ${leftOut[0]}${leftOut.length > 1 ? ` and ${leftOut.length - 1} more` : ""}.` : "";
    throw new GeoshardError("not-found", `${name}: the folder has no file of a known format.${held}`);
  }
  const files = await filesBelow(folder, data, (one) => join(name, one), search);
  return [...files, ...leftOut.map((one) => leftOutFile(join(name, one)))];
}

/** With forward slashes. A hidden folder is not looked into. */
async function pathsBelow(folder: string): Promise<string[]> {
  const below = (await readdir(folder, { withFileTypes: true })).map(async (entry) => {
    if (!entry.isDirectory()) return [entry.name];
    return /^[._]/.test(entry.name)
      ? []
      : (await pathsBelow(join(folder, entry.name))).map((path) => `${entry.name}/${path}`);
  });
  return (await Promise.all(below)).flat();
}

async function fileAt(path: string, name: string, search: Search): Promise<wire.InputFile> {
  const allowed = await search.confine(path);
  const { size, mtimeMs } = await stat(path).catch((error: unknown) => {
    throw systemCode(error) === "ENOENT" ? new GeoshardError("not-found", `${name}: no such file.`) : error;
  });
  const companions: Record<string, wire.InputFile> = {};
  for (const [extension, spellings] of companionsOf(path)) {
    const found = spellings.find(isEntry);
    if (found && existsSync(await search.confine(found)))
      companions[extension] = await fileAt(found, name.replace(/\w+$/, extension), search);
  }
  // A .prj is a CSV's only beside its .csvt, and not once a shapefile of the same name has replaced it.
  const { csvt, prj } = companions;
  const isTaken = csvt && prj && prj.modified > csvt.modified && isEntry(path.replace(/\w+$/, "shp"));
  if (/\.csv$/i.test(path) && (!csvt || isTaken)) delete companions.prj;
  return { ...NO_FILE, path: allowed, name, bytes: size, modified: Math.floor(mtimeMs), companions };
}

/** Whether its folder has the name, wherever that may lead. */
function isEntry(path: string): boolean {
  try {
    return lstatSync(path, { throwIfNoEntry: false }) !== undefined;
  } catch {
    return false;
  }
}

/** Equal for two listings of one unchanged file. */
export function fingerprint({ bytes, modified, companions }: wire.InputFile): string {
  return JSON.stringify([bytes, modified, Object.values(companions).map(fingerprint).sort()]);
}
