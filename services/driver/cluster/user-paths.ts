/** Which paths and objects a client may name: those under a `--file-root`, once symbolic links are resolved. */

import { realpath, stat } from "node:fs/promises";
import { isAbsolute, resolve, sep } from "node:path";
import { GeoshardError, usageError } from "../../core/errors.js";
import { isHttp, parseUrl } from "../../core/io/http/url.js";
import { resolveLinks } from "../../core/io/links.js";
import type { PartsOutput } from "../../core/io/s3/parts.js";
import { asFolder, isS3, isWithin, type Place, placeOf, urlOf } from "../../core/io/s3/url.js";
import { checkWritable } from "../../core/output/whole-file.js";
import { pacer } from "../../core/pace.js";
import { expandPath, fingerprint } from "../../core/paths/paths.js";
import type * as wire from "../../core/rpc/generated/index.js";
import type { Cluster } from "./cluster.js";

export function resolveRoots(list: string): Promise<string[]> {
  const roots = list.split(",").filter(Boolean);
  return Promise.all(
    roots.map(async (root) =>
      isHttp(root)
        ? urlRoot(root)
        : isS3(root)
          ? urlOf(asFolder(placeOf(root)))
          : realpath(root).catch(() => Promise.reject(usageError(`The --file-root ${root} does not exist.`))),
    ),
  );
}

function urlRoot(root: string): string {
  const { origin, pathname } = parseUrl(root);
  return `${origin}${pathname.replace(/\/?$/, "/")}`;
}

/** The real path, which is what executors are given. */
export async function allowedPath({ fileRoots }: Cluster, path: string, name = path): Promise<string> {
  if (!isAbsolute(path) || path.includes("\0") || path.length > 4096)
    throw usageError(`${JSON.stringify(path)} is not an absolute path.`);
  if (!fileRoots) return resolve(path);
  // The answer must not tell what exists outside the roots.
  const resolved = await resolveLinks(path);
  if (fileRoots.some((root) => resolved === root || resolved.startsWith(root.endsWith(sep) ? root : root + sep)))
    return resolved;
  throw new GeoshardError(
    "forbidden",
    `The cluster's path ${name} ${rootRefusal(fileRoots)}. Files on your own machine are uploaded, if they exist.`,
  );
}

function allowedPlace({ fileRoots }: Cluster, url: string): Place {
  const place = placeOf(url);
  if (!fileRoots || fileRoots.some((root) => isS3(root) && isWithin(place, placeOf(root)))) return place;
  throw new GeoshardError("forbidden", `${url} ${rootRefusal(fileRoots)}. Ask for its prefix to be added.`);
}

export function rootRefusal(roots: readonly string[]): string {
  return roots.length > 0
    ? "is outside the driver's --file-root"
    : "cannot be used, as the driver was started with no --file-root";
}

/** Where a job writes parts. The client makes and renames a folder, but only the cluster need reach a bucket. */
export async function openOutput(cluster: Cluster, path: string): Promise<PartsOutput> {
  if (isS3(path)) return (await import("../../core/io/s3/parts.js")).beginParts(allowedPlace(cluster, path));
  return { folder: await allowedPath(cluster, path), commit: async () => {}, close: async () => {} };
}

/** Where the driver may write one file. It must not be a device or a pipe, which could hold the job for ever. */
export async function writableFile(cluster: Cluster, path: string): Promise<string> {
  const notOneFile = usageError(`COPY writes one file, and ${path} is not one. For a folder of parts, use -o FOLDER/.`);
  if (isS3(path)) {
    if (/(^|\/)$/.test(allowedPlace(cluster, path).key)) throw notOneFile;
    return path;
  }
  const target = await allowedPath(cluster, path);
  const existing = await stat(target).catch(() => null);
  if (path.endsWith(sep) || (existing && !existing.isFile())) throw notOneFile;
  await checkWritable(path);
  return target;
}

/** The files that a client's path stands for. Each is checked by itself, as a folder or a glob can lead anywhere. */
export async function filesAt(
  cluster: Cluster,
  path: string,
  name: string,
  signal?: AbortSignal,
): Promise<wire.InputFile[]> {
  if (isS3(path)) {
    const place = allowedPlace(cluster, path);
    const { expandObjects } = await import("../../core/paths/objects.js");
    return expandObjects(place, name, (url) => allowedPlace(cluster, url), pacer(signal));
  }
  await allowedPath(cluster, path, name);
  if (cluster.fileRoots && /[*?[{(].*\.\./s.test(path)) throw usageError(`The glob ${name} has ".." after a wildcard.`);
  return expandPath(resolve(path), name, { confine: (one) => allowedPath(cluster, one, name), pace: pacer(signal) });
}

/** Whether the cluster has, at the same path, the file that the client sees. */
export async function isVisible(cluster: Cluster, file: wire.InputFile): Promise<boolean> {
  const [own] = await filesAt(cluster, file.path, file.name).catch(() => []);
  return own !== undefined && fingerprint(own) === fingerprint(file);
}
