/** Opens what a plan reads, and holds it until the job ends. */
import { mainGeometry, schemaOf } from "../../core/columns/schema.js";
import { GeoshardError, usageError } from "../../core/errors.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { NO_OPTIONS } from "../../core/rpc/wire.js";
import type { Snapshot } from "../catalog/catalog.js";
import { Job } from "../cluster/job.js";
import { checkLeaseId } from "../cluster/leases.js";
import type { Table } from "../plan/logical/table.js";
import { labelOf } from "../plan/logical/walk.js";
import { bindPlan } from "../sql/bind.js";
import type { Sources } from "../sql/context/sources.js";
import { plan, withOrdinal } from "./planning.js";
import { keep, stageOf } from "./stages.js";
import { survey } from "./survey.js";
import { keptTable, type Sampled, storedTable } from "./tables.js";

export interface JobSources extends Sources {
  snapshot(name: string): Promise<Snapshot>;
  /** Has every source opened anew, since a statement may have changed it. */
  forget(): void;
}

/** A source that a plan names twice, as a self-join does, is opened once. */
export function sourcesOf(job: Job): JobSources {
  const surveys = new Map<string, Promise<Table>>();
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
    allowCode: job.cluster.settings.allowCode,
    warn: (warning) => job.warnOnce(warning, warning),
    files({ files, options }, heights) {
      const read = { files, options: { ...(options ?? NO_OPTIONS), z: options?.z || (heights ? "*" : "") } };
      return once(surveys, JSON.stringify(read), () => survey(job, read, "rows"));
    },
    snapshot,
    stored: async (name) => storedTable(await snapshot(name)),
    storedNames: async () => (await job.cluster.catalog.list()).map(({ name }) => name),
    cached: (cache) => useCache(job, cache),
    forget() {
      surveys.clear();
      snapshots.clear();
    },
  };
}

/** A cache is a job of its own that outlives the one that asked for it, so its lineage is there if an executor is lost. */
async function useCache(user: Job, { id, input }: wire.Cache): Promise<Table> {
  const { leases } = user.cluster;
  if (!leases.has(checkLeaseId(id))) {
    const abort = new AbortController();
    const job = new Job(user.cluster, abort.signal);
    const released = new Promise((resolve) => abort.signal.addEventListener("abort", resolve));
    const rows = new Promise<Table>((resolve, reject) => {
      const holding = job.run(async () => {
        resolve(await fillCache(job, input));
        job.rest();
        await released;
      });
      holding.catch((error: unknown) => {
        leases.release([id]);
        reject(error);
      });
    });
    rows.catch(() => {});
    leases.add(id, { rows, close: async () => abort.abort(new GeoshardError("cancelled", "The cache was released.")) });
  }
  const { rows } = leases.use(user, id) ?? {};
  if (!rows) throw usageError("A cache has the id of an upload.");
  return new Promise((resolve, reject) => {
    user.signal.addEventListener("abort", () => reject(user.signal.reason));
    rows.then(resolve, reject);
  });
}

async function fillCache(job: Job, input: wire.Plan | null): Promise<Sampled> {
  const query = await bindPlan(input, sourcesOf(job));
  const name = `the cache of ${labelOf(query.plan)}`;
  const { pipeline } = await plan(job, ...withOrdinal(query));
  const geometry = query.columns[mainGeometry(query.columns)];
  const { pieces, samples } = await keep(job, await stageOf(job, pipeline), name, { geometry });
  const partitions = pieces.map((piece) => ({ ...piece, partition: "task" in piece ? piece.task.index : 0 }));
  return { ...keptTable(name, schemaOf(query.columns, query.crs), partitions), samples };
}
