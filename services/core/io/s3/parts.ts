/**
 * A prefix of GeoParquet parts. A bucket cannot rename a folder into place, so markers say whether it is whole:
 * `_INCOMPLETE` is there from before the first part until after `_SUCCESS`, which follows the last.
 */
import { randomUUID } from "node:crypto";
import { GeoshardError } from "../../errors.js";
import { listObjects } from "./list.js";
import { findObject, openObject } from "./read.js";
import { asFolder, below, type Place, urlOf } from "./url.js";
import { putIfAbsent, putObject, removeObject, writeObject } from "./write.js";

export const INCOMPLETE = "_INCOMPLETE";
const SUCCESS = "_SUCCESS";
const PART = /^part-\d{5,}-[\da-f]{8}\.parquet$/;
const REMOVALS_AT_ONCE = 32;

export interface PartsOutput {
  /** What the executors are given. */
  readonly folder: string;
  commit(parts: readonly string[]): Promise<void>;
  /** Removes the parts, unless they were committed. */
  close(): Promise<void>;
}

export async function beginParts(place: Place): Promise<PartsOutput> {
  const folder = asFolder(place);
  const marker = below(folder, INCOMPLETE);
  const taken = new GeoshardError(
    "already-exists",
    `The prefix ${urlOf(folder)} is not empty. Remove its objects, or name another.`,
  );
  /** A console shows an empty folder by an object with the prefix as its key. */
  const names = async (): Promise<string[]> => {
    const { objects, folders } = await listObjects(folder, "shallow");
    return [...objects.map(({ key }) => key), ...folders].flatMap((key) => key.slice(folder.key.length) || []);
  };
  const sweep = async (kept: ReadonlySet<string> = new Set()): Promise<void> => {
    const strays = (await names()).filter((name) => PART.test(name) && !kept.has(name));
    for (let at = 0; at < strays.length; at += REMOVALS_AT_ONCE)
      await Promise.all(strays.slice(at, at + REMOVALS_AT_ONCE).map((name) => removeObject(below(folder, name))));
  };

  if ((await names()).length > 0) throw taken;
  const id = Buffer.from(randomUUID());
  if ((await putIfAbsent(marker, id)) === "unsupported") await putObject(marker, id);
  if (!id.equals(await (await openObject(marker)).read(0, id.length))) throw taken;
  // Another job may have begun and ended since the first listing.
  if ((await names()).length > 1) {
    await removeObject(marker);
    throw taken;
  }
  let committed = false;
  return {
    folder: urlOf(folder),
    async commit(parts) {
      await sweep(new Set(parts));
      await putObject(below(folder, SUCCESS), Buffer.from(parts.map((part) => `${part}\n`).join("")));
      committed = true;
      await removeObject(marker);
    },
    async close() {
      if (committed) return;
      await removeObject(below(folder, SUCCESS));
      await sweep();
      await removeObject(marker);
      await sweep();
    },
  };
}

/** A part that lands after its job's last sweep finds no marker, and removes itself. */
export async function writePartObject(place: Place, chunks: AsyncIterable<Uint8Array>): Promise<void> {
  const folder = { ...place, key: place.key.replace(/[^/]*$/, "") };
  await writeObject(place, chunks);
  if ((await findObject(below(folder, INCOMPLETE))) || (await findObject(below(folder, SUCCESS)))) return;
  await removeObject(place);
  throw new GeoshardError(
    "not-found",
    `An executor cannot see ${urlOf(below(folder, INCOMPLETE))}. Give it the same S3 endpoint as the driver.`,
  );
}
