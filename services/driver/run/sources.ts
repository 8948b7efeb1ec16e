/** Opens what a plan reads, and holds it until the job ends. */
import { schemaOf } from "../../core/columns/schema.js";
import { GeoshardError, usageError } from "../../core/errors.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { NO_OPTIONS } from "../../core/rpc/wire.js";
import type { Snapshot } from "../catalog/catalog.js";
import type { Job } from "../cluster/job.js";
import { checkLeaseId } from "../cluster/leases.js";
import type { Query } from "../plan/logical/plan.js";
import type { Split, Table } from "../plan/logical/table.js";
import { labelOf } from "../plan/logical/walk.js";
import { bindPlan } from "../sql/bind.js";
import type { Sources } from "../sql/context/sources.js";
import { keepRows, leaseRows, useRows } from "./held-rows.js";
import { type OpenedFile, openInputs } from "./inputs.js";
import { plan, withOrdinal } from "./planning.js";
import { maySkipSome, splitsReadBy, standInFor } from "./skip-files.js";
import { survey } from "./survey.js";
import { rowIdName, storedTable } from "./tables.js";

export interface JobSources extends Sources {
  snapshot(name: string): Promise<Snapshot>;
  /** Has every source opened anew, since a statement may have changed it. */
  forget(): void;
  /** Runs a binder, twice if its query may spare some files from being read. See `skip-files.ts`. */
  bound<T>(bind: () => Promise<T>, queryOf: (bound: T) => Query | undefined): Promise<T>;
}

/** A source that a plan names twice, as a self-join does, is opened once. */
export function sourcesOf(job: Job, hasRowIds = false): JobSources {
  const surveys = new Map<string, Promise<Table>>();
  const inputs = new Map<string, Promise<OpenedFile[]>>();
  const standIns = new Map<string, Promise<Table>>();
  /** Whether a binder is given stand-ins, and then the splits of them that its query reads. */
  let skipping: "trying" | Set<Split> | undefined;
  const snapshots = new Map<string, Promise<Snapshot>>();
  const once = <T>(known: Map<string, Promise<T>>, key: string, open: () => Promise<T>): Promise<T> => {
    const opened = known.get(key) ?? open();
    known.set(key, opened);
    return opened;
  };
  const snapshot = (name: string): Promise<Snapshot> =>
    once(snapshots, name, async () => {
      const hold = await job.cluster.catalog.open(name);
      job.defer(() => hold.release());
      job.partitionsTotal += hold.snapshot.partitions.length;
      return hold.snapshot;
    });
  return {
    effort: job.effort,
    allowCode: job.cluster.settings.allowCode,
    warn: (warning) => job.warnOnce(warning, warning),
    async files({ files, options: given }, heights) {
      const options = { ...(given ?? NO_OPTIONS), z: given?.z || (heights ? "*" : "") };
      const key = JSON.stringify([files, options]);
      const opened = await once(inputs, key, () => openInputs(job, { files, options }));
      if (skipping === "trying" && maySkipSome(opened)) return once(standIns, key, () => standInFor(opened));
      const read = skipping instanceof Set ? skipping : undefined;
      const needed = read && (await standIns.get(key))?.splits.map((split) => read.has(split));
      // With none, there would be nothing to take the types from.
      const isNeeded = needed && ((file: number): boolean => needed[file] || (file === 0 && !needed.includes(true)));
      return once(surveys, key, () => survey(job, opened, { options, wanted: "rows", isNeeded }));
    },
    async bound(bind, queryOf) {
      skipping = "trying";
      try {
        const first = await bind();
        if (standIns.size === 0) return first;
        const query = queryOf(first);
        skipping = query && (await job.effort.step(() => splitsReadBy(query)));
      } catch (error) {
        // The fault may lie in what a stand-in guessed.
        if (standIns.size === 0 || !(error instanceof GeoshardError)) throw error;
      } finally {
        if (skipping === "trying") skipping = undefined;
      }
      return bind();
    },
    snapshot,
    async stored(name) {
      const table = storedTable(await snapshot(name));
      return hasRowIds ? { ...table, rowId: rowIdName(table.schema) } : table;
    },
    storedNames: async () => (await job.cluster.catalog.list()).map(({ name }) => name),
    cached: async (cache) => useCache(job, cache),
    forget() {
      for (const known of [surveys, inputs, standIns, snapshots]) known.clear();
    },
  };
}

function useCache(user: Job, { id, input }: wire.Cache): Promise<Table> {
  if (!user.cluster.leases.has(checkLeaseId(id))) void leaseRows(user.cluster, id, (job) => fillCache(job, input));
  return useRows(user, id) ?? Promise.reject(usageError("A cache has the id of an upload."));
}

async function fillCache(job: Job, input: wire.Plan | null): Promise<Table> {
  const query = await bindPlan(input, sourcesOf(job));
  const { pipeline } = await plan(job, ...withOrdinal(query));
  return keepRows(job, pipeline, schemaOf(query.columns, query.crs), `the cache of ${labelOf(query.plan)}`);
}
