import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { GeoshardError } from "../errors.js";
import { listObjects } from "../io/s3/list.js";
import { findObject, openObject } from "../io/s3/read.js";
import { asFolder, below, type Place, placeOf, urlOf } from "../io/s3/url.js";
import { putIfAbsent, putObject, removeObject, writeObject } from "../io/s3/write.js";
import type { Store } from "./store.js";

const PROBE_FILE = "probe.geoshard";
const EMPTY = new Uint8Array(0);
/** A claim this old, by the server's clock, is that of a writer that died. */
const CLAIM_MS = 300_000;
const CLAIM_TRIES = 20;

/** A store under a prefix of an S3 bucket. */
export function bucketStore(url: string): Store {
  const root = asFolder(placeOf(url));
  const location = urlOf(root).slice(0, -1);
  let isConditional: boolean | undefined;
  return {
    location,
    pollMilliseconds: 60_000,
    open: (key) => openObject(below(root, key)),
    write: (key, parts) => writeObject(below(root, key), parts),
    async create(key, bytes) {
      if (isConditional === undefined) {
        isConditional = await refusesOverwrites(below(root, PROBE_FILE));
        if (!isConditional)
          process.emitWarning(
            `The server of ${location} ignores If-None-Match, so writers take turns by claim files. ` +
              "One that stalls for 5 minutes inside a commit could undo another's. Prefer a single writing driver.",
          );
      }
      const place = below(root, key);
      const outcome = isConditional ? await putIfAbsent(place, bytes) : "unsupported";
      return outcome === "unsupported" ? createByClaim(place, bytes) : outcome === "written";
    },
    async list(folder) {
      const prefix = asFolder(below(root, folder));
      const { objects, folders } = await listObjects(prefix, "shallow");
      const nameOf = (key: string): string => key.slice(prefix.key.length);
      return [
        ...objects.map(({ key, modified, etag }) => ({ name: nameOf(key), modified, tag: `${etag} ${modified}` })),
        ...folders.map((key) => ({ name: nameOf(key).slice(0, -1), modified: 0, tag: "" })),
      ].filter(({ name }) => name !== "");
    },
    remove: (key) => removeObject(below(root, key)),
  };
}

async function refusesOverwrites(probe: Place): Promise<boolean> {
  return (await putIfAbsent(probe, EMPTY)) === "taken" || (await putIfAbsent(probe, EMPTY)) === "taken";
}

/**
 * Create-if-absent from consistent listings alone. Each writer makes a claim and then lists, so of two at least one
 * sees the other and stands back. A claim is named as an unfinished manifest, and is collected as one.
 */
async function createByClaim(place: Place, bytes: Uint8Array): Promise<boolean> {
  for (let tries = 1; tries <= CLAIM_TRIES; tries++) {
    const claim = { ...place, key: `${place.key}.${randomUUID()}.tmp` };
    const withdraw = (): Promise<void> => removeObject(claim).catch(() => {});
    const state = await stake(place, claim).catch((error: unknown) => withdraw().then(() => Promise.reject(error)));
    // If this fails it may still land, so the claim stays.
    if (state === "alone") await putObject(place, bytes);
    await withdraw();
    if (state !== "contested") return state === "alone";
    await sleep(Math.random() * 50 * tries);
  }
  throw new GeoshardError("conflict", `Another writer has claimed ${urlOf(place)}. A claim lapses after 5 minutes.`);
}

async function stake(place: Place, claim: Place): Promise<"alone" | "contested" | "taken"> {
  await putObject(claim, EMPTY);
  const { objects } = await listObjects(place, "shallow");
  // A listing is no snapshot: it may have missed both a rival's file and the claim that went after it.
  if (await findObject(place)) return "taken";
  const own = objects.find(({ key }) => key === claim.key);
  const isAlone = own && objects.every((other) => other === own || own.modified - other.modified > CLAIM_MS);
  return isAlone ? "alone" : "contested";
}
