/** Runs a statement as a job. It goes on only as fast as its rows are read. */

import type { Node } from "libpg-query";
import { adviceFor } from "../../core/advice.js";
import { type Field, fieldsOf } from "../../core/columns/schema.js";
import { sridOf } from "../../core/functions/spatial/systems.js";
import type { Block } from "../../core/rows/block.js";
import { BlockAssembler } from "../../core/rows/block-assembler.js";
import { callDirectly } from "../../core/rpc/direct-call.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { decodeSchema } from "../../core/rpc/wire.js";
import type { Cluster } from "../cluster/cluster.js";
import { execute } from "../run/execute.js";
import { bodyOf, stringsOf } from "../sql/parse/tree.js";
import type { SystemCatalog } from "./catalog/system-catalog.js";
import type { Statement } from "./statement.js";
import { parameterOf } from "./values/parameters.js";
import type { Argument, Rows } from "./values/rows.js";
import { BOX_OF_SHAPE, pgTypeOf } from "./values/types.js";
import { asPgError } from "./wire/errors.js";
import { type Cell, formatAt, TEXT } from "./wire/messages.js";

/** Encoding holds the driver's thread, so a block is taken in parts. */
const ROWS_AT_ONCE = 1000;

export interface Asking {
  readonly cluster: Cluster;
  readonly catalog: SystemCatalog;
  /** Stops it while it is being opened. */
  readonly signal: AbortSignal;
  /** Only its columns are wanted, and nothing is done. */
  readonly isDry: boolean;
  mustWrite(what: string): void;
  warn(warning: string): void;
}

export async function clusterRows(statement: Statement, args: readonly Argument[], asking: Asking): Promise<Rows> {
  const { cluster, catalog, isDry, mustWrite, warn } = asking;
  const abort = new AbortController();
  const responses = callDirectly(
    (request, send, signal) => execute(cluster, request, send, { signal, mustWrite, seesRowIds: true }),
    {
      plan: { sql: { text: statement.text, parameters: args.map(parameterOf) } },
      fetch: { format: "RESULT_FORMAT_BLOCKS" },
      explain: isDry,
    },
    abort.signal,
  );
  const assembler = new BlockAssembler();
  const blocks: Block[] = [];
  let fields: Field[] | undefined;
  let summary: wire.JobSummary | null = null;
  let row = 0;

  function close(reason: unknown): void {
    abort.abort(reason);
    responses.return(undefined).catch(() => {});
  }

  async function receive(): Promise<void> {
    const { value, done } = await responses
      .next()
      .catch((error: unknown) => Promise.reject(asPgError(error, statement.offset)));
    abort.signal.throwIfAborted();
    if (done) throw new Error("A job ended before its result did.");
    for (const warning of value.warnings) warn(adviceFor("sql", warning));
    if (value.schema) fields = fieldsOf(decodeSchema(value.schema));
    if (fields) blocks.push(...assembler.push(fields, value.data));
    summary = value.summary;
  }

  const stop = (): void => close(asking.signal.reason);
  asking.signal.throwIfAborted();
  asking.signal.addEventListener("abort", stop);
  try {
    while (!fields) await receive();
  } finally {
    asking.signal.removeEventListener("abort", stop);
  }
  const boxes = boxesIn(statement.node, fields.length);
  const types = fields.map((field, i) => (boxes[i] && field.type === "geometry" ? BOX_OF_SHAPE : pgTypeOf(field)));
  for (const field of fields) if (field.type === "geometry") catalog.noteSystem(sridOf(field));
  const origins = originsOf(statement.node, fields, catalog);
  return {
    columns:
      fields.length === 0
        ? null
        : fields.map(({ name }, i) => ({ name, type: types[i].oid, size: types[i].size, ...origins[i] })),
    async read(formats, most) {
      abort.signal.throwIfAborted();
      for (; row === (blocks[0]?.count ?? 0); row = 0) {
        if (blocks.shift()) continue;
        if (summary) return [];
        await receive();
      }
      const [block] = blocks;
      const encoders = types.map((type, i) => (formatAt(formats, i) === TEXT ? type.text : type.binary));
      const rows: Cell[][] = [];
      for (const end = Math.min(block.count, row + Math.min(most, ROWS_AT_ONCE)); row < end; row++)
        rows.push(encoders.map((encode, i) => (block.isNull(row, i) ? null : encode(block.getValue(row, i)))));
      return rows;
    },
    tag: (count) => tagOf(summary, count),
    close,
  };
}

function tagOf(summary: wire.JobSummary | null, count: number): string {
  const { command = "SELECT", rows = 0 } = summary ?? {};
  if (command === "INSERT") return `INSERT 0 ${rows}`;
  if (command === "COPY") return `COPY ${rows}`;
  if (command === "CREATE TABLE") return `SELECT ${rows}`;
  return command === "DROP TABLE" || command === "EXPLAIN" ? command : `SELECT ${count}`;
}

function targetsOf(node: Node): (Node | undefined)[] {
  return (bodyOf(node, "SelectStmt")?.targetList ?? []).map((target) => bodyOf(target, "ResTarget")?.val);
}

/** `ST_Extent` is a geometry here, and clients read it as PostGIS's `box2d`. */
function boxesIn(node: Node, columns: number): boolean[] {
  const targets = targetsOf(node);
  const isBox = (target?: Node): boolean => stringsOf(bodyOf(target, "FuncCall")?.funcname).at(-1) === "st_extent";
  return targets.length === columns ? targets.map(isBox) : [];
}

/** Clients look up a column in the catalog by these. They are given where a query only picks columns of one dataset. */
function originsOf(
  node: Node,
  fields: readonly Field[],
  catalog: SystemCatalog,
): ReturnType<SystemCatalog["originOf"]>[] {
  const { fromClause = [], targetList = [], withClause } = bodyOf(node, "SelectStmt") ?? {};
  const isPicking = targetsOf(node).every(
    (target, i) => bodyOf(target, "ColumnRef") && !bodyOf(targetList[i], "ResTarget")?.name,
  );
  const table = isPicking && !withClause && fromClause.length === 1 ? bodyOf(fromClause[0], "RangeVar") : undefined;
  return fields.map(({ name }) => catalog.originOf(table?.alias?.colnames ? undefined : table?.relname, name));
}
