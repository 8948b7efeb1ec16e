/** Users' paths: what they stand for, and how to open them. */

import { existsSync } from "node:fs";
import { readdir, stat, writeFile } from "node:fs/promises";
import nodePath, { dirname, join, relative } from "node:path";
import { GeoshardError, systemCode } from "../errors.js";
import { type ByteSource, openFile } from "../io/byte-source.js";
import type { Remote } from "../io/http/read.js";
import { isHttp } from "../io/http/url.js";
import { isS3, placeOf } from "../io/s3/url.js";
import type * as wire from "../rpc/generated/index.js";
import { NO_FILE } from "../rpc/wire.js";
import { companionsOf, withoutCompanions } from "./companions.js";
import { leftOutFile, partitionOf, sortFolder } from "./folders.js";
import { splitGlob, WILDCARD } from "./glob.js";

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
  await writeFile(path, chunks, { flag: "wx" }).catch((error: unknown) => {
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
export async function expandPath(path: string, name: string): Promise<wire.InputFile[]> {
  const found = await stat(path).catch((error: unknown) => {
    if (systemCode(error) === "EACCES") throw new GeoshardError("forbidden", `${name}: permission denied.`);
    return null;
  });
  if (found?.isFile()) return [await fileAt(path, name)];
  if (found && !found.isDirectory()) throw new GeoshardError("bad-input", `${name} is not a file or a folder.`);
  if (found) return filesInFolder(path, name);
  if (!WILDCARD.test(path)) throw new GeoshardError("not-found", `${name}: no such file.`);
  const { folder, pattern } = splitGlob(path, nodePath, existsSync);
  const { glob } = await import("tinyglobby");
  const matches = withoutCompanions((await glob(pattern, { expandDirectories: false, cwd: folder })).sort());
  if (matches.length === 0) throw new GeoshardError("not-found", `${name}: no file matches.`);
  const shown = (one: string): string => (name === path ? one : relative("", one));
  return Promise.all(
    matches.map(async (one) => ({
      ...(await fileAt(join(folder, one), shown(join(folder, one)))),
      ...partitionOf(one),
    })),
  );
}

async function filesInFolder(folder: string, name: string): Promise<wire.InputFile[]> {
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
  const files = data
    .sort()
    .map(async (one) => ({ ...(await fileAt(join(folder, one), join(name, one))), ...partitionOf(one) }));
  return [...(await Promise.all(files)), ...leftOut.map((one) => leftOutFile(join(name, one)))];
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

async function fileAt(path: string, name: string): Promise<wire.InputFile> {
  const { size, mtimeMs } = await stat(path);
  const companions: Record<string, wire.InputFile> = {};
  for (const [extension, spellings] of companionsOf(path)) {
    const found = spellings.find((spelling) => existsSync(spelling));
    if (found) companions[extension] = await fileAt(found, name.replace(/\w+$/, extension));
  }
  // A .prj is a CSV's only beside its .csvt, and not once a shapefile of the same name has replaced it.
  const { csvt, prj } = companions;
  const isTaken = csvt && prj && prj.modified > csvt.modified && existsSync(path.replace(/\w+$/, "shp"));
  if (/\.csv$/i.test(path) && (!csvt || isTaken)) delete companions.prj;
  return { ...NO_FILE, path, name, bytes: size, modified: Math.floor(mtimeMs), companions };
}

/** Equal for two listings of one unchanged file. */
export function fingerprint({ bytes, modified, companions }: wire.InputFile): string {
  return JSON.stringify([bytes, modified, Object.values(companions).map(fingerprint).sort()]);
}
