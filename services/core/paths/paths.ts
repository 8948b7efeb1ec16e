/** Users' paths: what they stand for, and how to open them. */
import { existsSync } from "node:fs";
import { readdir, stat, writeFile } from "node:fs/promises";
import { dirname, join, relative } from "node:path";
import { GeoshardError, systemCode } from "../errors.js";
import { type ByteSource, openFile } from "../io/byte-source.js";
import { isS3, placeOf } from "../io/s3/url.js";
import type * as wire from "../rpc/generated/index.js";
import { companionsOf, withoutCompanions } from "./companions.js";

export async function openPath(path: string, name: string): Promise<ByteSource> {
  return isS3(path) ? (await import("./objects.js")).openListed(path, name) : openFile(path, name);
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
  const paths = found ? await dataFilesIn(path) : /[*?[{]/.test(path) ? await matchesOf(path) : null;
  if (!paths) throw new GeoshardError("not-found", `${name}: no such file.`);
  if (paths.length === 0)
    throw new GeoshardError(
      "not-found",
      found ? `${name}: the folder has no file of a known format.` : `${name}: no file matches.`,
    );
  const shown = (one: string): string =>
    found ? join(name, relative(path, one)) : name === path ? one : relative("", one);
  return Promise.all(withoutCompanions(paths.sort()).map((one) => fileAt(one, shown(one))));
}

/** As in Hadoop's layout, names that start with `.` or `_` are not data. */
async function dataFilesIn(folder: string): Promise<string[]> {
  const { isDataFile } = await import("../formats/registry.js");
  const entries = (await readdir(folder, { withFileTypes: true })).filter(({ name }) => !/^[._]/.test(name));
  const below = entries.map((entry) =>
    entry.isDirectory()
      ? dataFilesIn(join(folder, entry.name))
      : isDataFile(entry.name)
        ? [join(folder, entry.name)]
        : [],
  );
  return (await Promise.all(below)).flat();
}

async function matchesOf(pattern: string): Promise<string[]> {
  const { glob } = await import("tinyglobby");
  return glob(pattern, { absolute: true, expandDirectories: false, cwd: pattern.replace(/[^/]*[*?[{].*$/s, "") });
}

async function fileAt(path: string, name: string): Promise<wire.InputFile> {
  const { size, mtimeMs } = await stat(path);
  const companions: Record<string, wire.InputFile> = {};
  for (const [extension, spellings] of companionsOf(path)) {
    const found = spellings.find((spelling) => existsSync(spelling));
    if (found) companions[extension] = await fileAt(found, name.replace(/\w+$/, extension));
  }
  return { path, name, upload: "", bytes: size, modified: Math.floor(mtimeMs), companions };
}

/** Equal for two listings of one unchanged file. */
export function fingerprint({ bytes, modified, companions }: wire.InputFile): string {
  return JSON.stringify([bytes, modified, Object.values(companions).map(fingerprint).sort()]);
}
