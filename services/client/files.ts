/** Files as a source. Those that the cluster sees go by their paths, and the others are uploaded. */

import { randomUUID } from "node:crypto";
import { createReadStream, existsSync } from "node:fs";
import { stat } from "node:fs/promises";
import { resolve } from "node:path";
import { adviceFor } from "../core/advice.js";
import { GeoshardError } from "../core/errors.js";
import { changedInput, fileVersion } from "../core/io/byte-source.js";
import { isHttp } from "../core/io/http/url.js";
import { isS3 } from "../core/io/s3/url.js";
import { oneOf } from "../core/parse.js";
import { withoutCompanions } from "../core/paths/companions.js";
import { expandPath, fingerprint } from "../core/paths/paths.js";
import type * as wire from "../core/rpc/generated/index.js";
import { isDatasetName } from "../core/store/manifest.js";
import type { Recipe } from "./actions.js";
import { checkOptions } from "./arguments.js";
import type { Connection } from "./connection.js";
import { readerOf } from "./reader.js";
import type { ReadOptions, RunOptions } from "./types.js";
import { forgotten } from "./values.js";

const OPTIONS = [
  "format",
  "x",
  "y",
  "z",
  "crs",
  "geometryColumn",
  "delimiter",
  "encoding",
  "layer",
  "types",
  "nulls",
  "dateOrder",
  "header",
  "footer",
  "onError",
];

/** Under this key the command names the options that it gives to several sources at once. */
export const SHARED_OPTIONS: unique symbol = Symbol("shared options");

/** A bare name is a stored dataset, unless there is a file of that name. */
export function isStored(source: string): boolean {
  return source !== "-" && isDatasetName(source) && !existsSync(source);
}

export function encodeReadOptions(given: ReadOptions & { [SHARED_OPTIONS]?: string[] }): wire.ReadOptionsInit {
  checkOptions(given, OPTIONS, "read");
  const { onError = "fail", header = "", footer = "", [SHARED_OPTIONS]: shared, ...rest } = given;
  const skipBadRows = oneOf(["fail", "skip"])(onError, adviceFor(readerOf(), "--on-error")) === "skip";
  return { ...rest, header: String(header), footer: String(footer), shared, skipBadRows };
}

/** `shared` says that the cluster is known to see this machine's files. */
export function filesSource(
  names: readonly string[],
  given: ReadOptions & { [SHARED_OPTIONS]?: string[] },
  connection: Connection,
  shared: boolean,
): Pick<Recipe, "plan" | "needs"> {
  const options = encodeReadOptions(given);
  const sources = withoutCompanions(names).map((name) => ({
    name,
    path: name === "-" || isS3(name) || isHttp(name) ? name : resolve(name),
  }));
  /** A file is sent again only if it has changed, and a pipe never. */
  const uploads = new Map<string, Promise<wire.InputFileInit>>();
  let files: wire.InputFileInit[] = [];

  async function send(name: string, path: string, { signal }: RunOptions): Promise<wire.InputFileInit> {
    const id = randomUUID();
    const isFile = path !== "-" && (await stat(path)).isFile();
    const version = isFile && (await fileVersion(path));
    await connection.upload(
      id,
      path === "-" ? process.stdin : createReadStream(path, { highWaterMark: 1 << 20 }),
      signal,
    );
    forgotten.register(need, { connection, id });
    if (isFile && version !== (await fileVersion(path))) throw changedInput(name);

    return { name, upload: id };
  }

  function once(key: string, upload: () => Promise<wire.InputFileInit>): Promise<wire.InputFileInit> {
    const sent = uploads.get(key) ?? upload();
    uploads.set(key, sent);
    return sent;
  }

  async function withCompanions(
    { name, path, companions, partition }: wire.InputFile,
    run: RunOptions,
  ): Promise<wire.InputFileInit> {
    const sent = await Promise.all(
      Object.entries(companions).map(async ([extension, file]) => [extension, await send(file.name, file.path, run)]),
    );
    return { ...(await send(name, path, run)), partition, companions: Object.fromEntries(sent) };
  }

  async function reachable({ name, path }: (typeof sources)[number], run: RunOptions): Promise<wire.InputFileInit[]> {
    if (path === "-") return [await once(path, () => send("standard input", path, run))];
    if (isS3(path) || isHttp(path)) return [{ name, path }];
    const found = await stat(path).catch(() => null);
    // `/dev/stdin` and `/dev/fd/N` mean something else to another process, even where they lead to a file.
    if (found && !found.isDirectory() && (!found.isFile() || /^\/dev\/(stdin|fd\/)/.test(path)))
      return [await once(path, () => send(name, path, run))];
    if (shared) return [{ name, path }];
    const own = await expandPath(path, name).catch((error: unknown) => {
      if (error instanceof GeoshardError && error.code === "not-found" && !found) return null;
      throw error;
    });
    // What this machine lacks, the cluster may have.
    if (!own) return [{ name, path }];
    const { visible } = await connection.locate(own);
    const reached: wire.InputFileInit[] = [];
    for (const [i, file] of own.entries()) {
      const key = `${connection.epoch} ${file.path} ${fingerprint(file)}`;
      const sent = visible[i] || file.leftOut ? null : once(key, () => withCompanions(file, run));
      sent?.catch(() => uploads.delete(key));
      reached.push((await sent) ?? file);
    }
    return reached;
  }

  async function need(run: RunOptions): Promise<void> {
    const reached: wire.InputFileInit[][] = [];
    for (const source of sources) reached.push(await reachable(source, run));
    files = reached.flat();
  }

  return { needs: [need], plan: () => ({ read: { files, options } }) };
}
