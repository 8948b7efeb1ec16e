/**
 * Removes the files of a dataset that nobody can need. Any driver may do so at any time, because of the order in which
 * it looks:
 *
 *   1  the partition files    each was written after its writer's lease
 *   2  the folder             a writer with no lease here has made its last commit
 *   3  the folder again       shows that commit, and the lease of every reader of a version older than step 2's
 */
import { GeoshardError } from "../../core/errors.js";
import {
  fileKey,
  manifestKey,
  manifestVersion,
  overviewFile,
  partKey,
  partsFolder,
  RESERVE_FILE,
  unfinishedVersion,
  writerOf,
} from "../../core/store/keys.js";
import { encodeManifest, type Manifest } from "../../core/store/manifest.js";
import type { Store, StoreEntry } from "../../core/store/store.js";
import { LEASE_MS, Lease, leasesIn, type SeenLease } from "./lease.js";
import { stateOf } from "./owner.js";
import { hasCode, listVersions, readHead, readManifest } from "./versions.js";

/** A round is repeated when a commit falls into it. Whoever made that commit collects too, so it is safe to give up. */
const MOST_ROUNDS = 5;
const REMOVALS_AT_ONCE = 32;

/** `failed` has the ids of this driver's writers that have given up. */
export async function collect(store: Store, name: string, failed: ReadonlySet<string>): Promise<void> {
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const parts = await store.list(partsFolder(name));
    const head = await readHead(store, name);
    const { manifest } = head;
    if (manifest instanceof GeoshardError) return;
    const { entries, version, tag } = await listVersions(store, name);
    if (version !== head.version || (version > 0 && tag === "")) continue;
    const leases = leasesIn([...head.entries, ...entries]);
    const lapsed = await lapsedAmong(store, name, leases, failed);
    const unrevoked = lapsed.filter(({ writes, id }) => writes && !manifest.revoked.includes(id));
    if (unrevoked.length > 0 && (await revoke(store, name, manifest, lapsed))) continue;

    const live = leases.filter((lease) => !lapsed.includes(lease));
    const writers = live.filter(({ writes }) => writes);
    const read = new Set(live.flatMap((lease) => (lease.writes ? [] : lease.version)));
    const older = [...read].filter((held) => held < version);
    const manifests = [manifest, ...(await Promise.all(older.map((held) => readIfThere(store, name, held))))];
    const partitions = manifests.flatMap((one) => one?.dataset?.partitions ?? []);
    const named = new Set(partitions.flatMap(({ file }) => [file, overviewFile(file)]));
    const isOrphan = ({ name: file, modified }: StoreEntry): boolean => {
      const writer = writerOf(file);
      if (!writer || named.has(file) || writers.some(({ id }) => id === writer)) return false;
      // With no manifest at all, this may be a dataset that is being copied in.
      return version > 0 || failed.has(writer) || lapsed.some(({ id }) => id === writer) || isOld(modified, Date.now());
    };
    // A number that a writer may still try to create must stay taken.
    const floor = Math.min(version, ...writers.map((writer) => writer.version + 1));
    const isSpent = ({ name: file }: StoreEntry): boolean => {
      const [finished, unfinished] = [manifestVersion(file), unfinishedVersion(file)];
      if (finished > 0) return finished < floor && !read.has(finished);
      if (unfinished > 0) return unfinished <= version;
      return file === RESERVE_FILE && !manifest.dataset && writers.length === 0;
    };
    const remove = (keys: readonly string[]): Promise<void> => removeAll(store, keys);
    // Leases go first: a writer that still finds its own knows that no number was freed under it.
    await remove(lapsed.flatMap(({ files }) => files.map((file) => fileKey(name, file))));
    await remove(parts.filter(isOrphan).map((part) => partKey(name, part.name)));
    return remove(entries.filter(isSpent).map((entry) => fileKey(name, entry.name)));
  }
}

/** Whether a listing alone shows that there may be something to collect. */
export function isUntidy(entries: readonly StoreEntry[]): boolean {
  const manifests = entries.filter(({ name }) => manifestVersion(name) > 0 || unfinishedVersion(name) > 0);
  return manifests.length > 1 || leasesIn(entries).length > 0;
}

function isOld(modified: number, now: number): boolean {
  return now - modified > LEASE_MS;
}

async function lapsedAmong(
  store: Store,
  name: string,
  leases: readonly SeenLease[],
  failed: ReadonlySet<string>,
): Promise<SeenLease[]> {
  const ended = leases.filter(({ id, owner }) => failed.has(id) || stateOf(owner) === "ended");
  const silent = leases.filter(({ owner, renewed }) => stateOf(owner) === "unknown" && isOld(renewed, Date.now()));
  if (silent.length === 0) return ended;
  // This machine's clock may be ahead, so the store's has to agree.
  const probe = await Lease.take(store, name, "read", 0);
  const { entries } = await listVersions(store, name).finally(() => probe.close());
  const now = leasesIn(entries).find(({ id }) => id === probe.id)?.renewed ?? 0;
  return [...ended, ...silent.filter(({ renewed }) => Number.isFinite(now) && isOld(renewed, now))];
}

/**
 * Takes the next version, so that a writer that wakes up, or a request of its that is still on its way, cannot commit
 * files that are about to go. Returns false if the writers can be collected without that.
 */
async function revoke(store: Store, name: string, head: Manifest, lapsed: readonly SeenLease[]): Promise<boolean> {
  const writers = lapsed.filter(({ writes }) => writes);
  const revoked = [...new Set([...head.revoked, ...writers.map(({ id }) => id)])];
  const next: Manifest = { version: head.version + 1, writer: "", revoked, dataset: head.dataset };
  try {
    await store.create(manifestKey(name, next.version), encodeManifest(next));
    return true;
  } catch (error) {
    // Their orphans may be what fills the disk, and on a disk no request outlives its process.
    if (hasCode(error, "exhausted") && writers.every(({ owner }) => stateOf(owner) === "ended")) return false;
    throw error;
  }
}

/** A reader whose manifest is gone came too late, and will move on to a newer one. */
function readIfThere(store: Store, name: string, version: number): Promise<Manifest | null> {
  return readManifest(store, name, version).catch((error: unknown) => {
    if (hasCode(error, "not-found")) return null;
    throw error;
  });
}

async function removeAll(store: Store, keys: readonly string[]): Promise<void> {
  const distinct = [...new Set(keys)];
  for (let at = 0; at < distinct.length; at += REMOVALS_AT_ONCE)
    await Promise.all(distinct.slice(at, at + REMOVALS_AT_ONCE).map((key) => store.remove(key)));
}
