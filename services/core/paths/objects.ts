/**
 * Users' `s3://` inputs. The path of a listed object is its URL, size and ETag with NULs between them, so every task
 * of a job reads the version that the driver saw. A client cannot send such a path, as no location may have a NUL.
 */

import { GeoshardError } from "../errors.js";
import type { ByteSource } from "../io/byte-source.js";
import { type Listed, listObjects } from "../io/s3/list.js";
import { INCOMPLETE } from "../io/s3/parts.js";
import { findObject, openVersion } from "../io/s3/read.js";
import { asFolder, type Place, placeOf, urlOf } from "../io/s3/url.js";
import type { Pace } from "../pace.js";
import type * as wire from "../rpc/generated/index.js";
import { NO_FILE } from "../rpc/wire.js";
import { companionsOf, withoutCompanions } from "./companions.js";
import { leftOutFile, partitionOf, sortFolder } from "./folders.js";
import { parseGlob, WILDCARD } from "./glob.js";

interface Found {
  readonly keys: readonly string[];
  /** These, and whatever may go with them. */
  readonly objects: readonly Listed[];
  readonly leftOut?: readonly string[];
}

const NOTHING: Found = { keys: [], objects: [] };

export function openListed(path: string, name: string): ByteSource {
  const [url, bytes, etag] = path.split("\0");
  return { ...openVersion({ ...placeOf(url), bytes: Number(bytes), etag }, name), version: etag ? path : undefined };
}

/** The objects that a place stands for, in order: itself, the data below a prefix, or a glob's matches. */
export async function expandObjects(
  place: Place,
  name: string,
  check: (url: string) => void,
  pace: Pace,
): Promise<wire.InputFile[]> {
  const isGlob = WILDCARD.test(place.key);
  const {
    keys,
    objects,
    leftOut = [],
  } = (await oneObject(place, isGlob)) ?? (await dataBelow(place)) ?? (isGlob ? await matchesOf(place, pace) : NOTHING);
  const byKey = new Map(objects.map((object) => [object.key, object]));
  const chosen = withoutCompanions(keys).sort();
  // An output that has no part yet is no less incomplete.
  const unfinished = [asFolder(place).key, ...chosen].find((key) => byKey.has(key.replace(/[^/]*$/, INCOMPLETE)));
  if (unfinished !== undefined) {
    const folder = urlOf({ ...place, key: unfinished.replace(/[^/]*$/, "") });
    const advice = "Wait for the job that writes it, or remove it if that has failed.";
    throw new GeoshardError("conflict", `${folder} is marked ${INCOMPLETE}. ${advice}`);
  }
  if (chosen.length === 0) {
    const cause = objects.length > 0 ? "the prefix has no object of a known format" : "no such object or prefix";
    throw new GeoshardError("not-found", `${name}: ${isGlob ? "no object matches" : cause}.`);
  }
  const fileOf = (key: string, shown: string): wire.InputFile[] => {
    const object = byKey.get(key);
    if (!object) return [];
    check(urlOf(object));
    const companions = companionsOf(key).flatMap(([extension, spellings]) =>
      spellings
        .flatMap((spelling) => fileOf(spelling, shown.replace(/\w+$/, extension)))
        .slice(0, 1)
        .map((file) => [extension, file]),
    );
    const { bytes, modified, etag } = object;
    const path = [urlOf(object), bytes, etag].join("\0");
    return [{ ...NO_FILE, path, name: shown, bytes, modified, companions: Object.fromEntries(companions) }];
  };
  const named = isGlob ? place.key.lastIndexOf("/", place.key.search(WILDCARD)) + 1 : place.key.length;
  const files = chosen.flatMap((key) =>
    fileOf(key, key === place.key ? name : urlOf({ ...place, key })).map((file) => ({
      ...file,
      ...partitionOf(key.slice(named)),
    })),
  );
  return [...files, ...leftOut.map((key) => leftOutFile(urlOf({ ...place, key })))];
}

/** It needs no right to list, unless it has companions. */
async function oneObject(place: Place, isGlob: boolean): Promise<Found | null> {
  if (asFolder(place).key === place.key) return null;
  const object = await findObject(place).catch(async (error: unknown) => {
    // Where only some prefixes may be listed, S3 refuses a key that does not exist.
    const isRefused = error instanceof GeoshardError && error.code === "forbidden";
    if (isRefused && (isGlob || (await dataBelow(place).catch(() => null)))) return null;
    throw error;
  });
  if (!object) return null;
  const stem = { ...place, key: place.key.replace(/\w+$/, "") };
  // CSV does without its companions, so that one needs no such right.
  const beside =
    companionsOf(place.key).length > 0 && !/\.csv$/i.test(place.key)
      ? (await listObjects(stem, "shallow")).objects
      : [];
  return { keys: [place.key], objects: [...beside, object] };
}

async function dataBelow(place: Place): Promise<Found | null> {
  const folder = asFolder(place);
  const { objects } = await listObjects(folder, "deep");
  if (objects.length === 0) return null;
  const { data, leftOut } = sortFolder(objects.map(({ key }) => key.slice(folder.key.length)));
  return { keys: data.map((path) => folder.key + path), leftOut: leftOut.map((path) => folder.key + path), objects };
}

async function matchesOf({ bucket, key: glob }: Place, pace: Pace): Promise<Found> {
  const folder = glob.slice(0, glob.lastIndexOf("/", glob.search(WILDCARD)) + 1);
  const pattern = glob.slice(folder.length);
  // It stops before an extension, so that companions are listed too.
  const stem = /^[\w-]*/.exec(pattern)?.[0] ?? "";
  const depth = /\/|\*\*/.test(pattern) ? "deep" : "shallow";
  // The marker is looked for first, as it goes only after the last part has come.
  const marker = stem === "" ? [] : (await listObjects({ bucket, key: folder + INCOMPLETE }, "shallow")).objects;
  const { objects } = await listObjects({ bucket, key: folder + stem }, depth);
  const { matches } = parseGlob(pattern);
  const keys: string[] = [];
  for (const { key } of objects) {
    await pace();
    if (!key.endsWith("/") && matches(key.slice(folder.length))) keys.push(key);
  }
  return { keys, objects: [...marker, ...objects] };
}
