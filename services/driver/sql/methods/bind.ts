/** Checks a plan from a client, field by field, and gives every node its schema and size. */

import { GeoshardError, usageError } from "../../core/errors.js";
import { anyMeet } from "../../core/index/box.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { sumOf } from "../../core/sum.js";
import type { Snapshot } from "../catalog/catalog.js";
import type { Survey } from "../run/survey.js";
import { bindApply } from "./bind-apply.js";
import { bindTransform, inSystemOf } from "./bind-crs.js";
import { bindAggregate, bindFilter, bindProject, bindSort } from "./bind-expressions.js";
import { bindJoin } from "./bind-join.js";
import { bindQuery, hasHeights } from "./bind-query.js";
import { checkBox, checkIndexOptions, spatial } from "./checks.js";
import type { Node, Size } from "./nodes.js";

/** The only I/O that planning needs. */
export interface Sources {
  /** With `heights`, points are read with their z. */
  files(read: wire.Read, heights: boolean): Promise<Survey>;
  stored(name: string): Promise<Snapshot>;
  cached(cache: wire.Cache): Promise<Survey>;
  readonly allowCode: boolean;
  warn(warning: string): void;
}

/** `heights` is whether a step above this one works in three dimensions. */
export async function bind(plan: wire.Plan | null, sources: Sources, heights = false): Promise<Node> {
  const measuring = plan?.cache ? sources.cached(plan.cache) : plan?.read && sources.files(plan.read, heights);
  if (measuring) {
    const survey = await measuring;
    return { kind: "files", survey, schema: survey.schema, ...sizeOf(survey.pieces) };
  }
  if (plan?.dataset !== undefined) {
    const snapshot = await sources.stored(plan.dataset);
    return { kind: "stored", snapshot, schema: snapshot.dataset.schema, ...sizeOf(snapshot.dataset.partitions) };
  }
  if (plan?.join) {
    const [left, right] = await Promise.all([bind(plan.join.left, sources, heights), bind(plan.join.right, sources)]);
    return bindJoin(
      plan.join,
      spatial(left, "be joined"),
      await inSystemOf(left, spatial(right, "be joined"), sources),
    );
  }
  const { index, range, query, project, aggregate, sort, limit, filter, apply, sample, transform } = plan ?? {};
  const unary =
    index ?? range ?? query ?? project ?? aggregate ?? sort ?? limit ?? filter ?? apply ?? sample ?? transform;
  if (apply && !sources.allowCode)
    throw new GeoshardError(
      "forbidden",
      "This cluster does not run user code. Start it with --allow-code, or use SQL expressions.",
    );
  if (!unary)
    throw usageError(
      "The plan, or the input of one of its steps, is empty or of a kind that this driver does not know.",
    );
  const solid = index?.options?.dimensions === 3 || range?.box.length === 6 || (query ? hasHeights(query) : false);
  const input = await bind(unary.input, sources, heights || solid);
  const { schema, hidden, rows, bytes } = input;
  const same = { input, schema, hidden, rows, bytes };
  if (index)
    return { ...same, kind: "index", input: spatial(input, "be indexed"), options: checkIndexOptions(index.options) };
  if (query) return bindQuery(query, spatial(input, "be searched"));
  if (range) {
    const window = checkBox(range.box, schema.crs);
    const size = scaled(input, shareInBoxes(spatial(input, "be searched"), window.boxes));
    return { ...same, ...size, kind: "range", window, text: `the box ${range.box.join(",")}` };
  }
  if (sort) return bindSort(sort.keys, input);
  if (filter) return bindFilter(filter.condition, input);
  if (project) return bindProject(project.columns, input);
  if (aggregate) return bindAggregate(aggregate, input);
  if (transform) return bindTransform(transform.crs, input, sources);
  if (apply) return bindApply(apply, input);
  if (sample) {
    const { fraction, seed } = sample;
    if (!(fraction >= 0 && fraction <= 1)) throw usageError(`A sample's fraction is from 0 to 1, not ${fraction}.`);
    return { ...same, ...scaled(input, fraction), kind: "sample", step: { fraction, seed } };
  }
  const count = limit?.count ?? 0;
  return { ...same, ...scaled(input, Math.min(1, count / Math.max(1, rows))), kind: "limit", count };
}

/** The upper levels of the local trees have about equal rows in each box, so counting boxes estimates rows. */
function shareInBoxes(node: Node, window: readonly number[]): number {
  if (node.kind !== "stored" || node.rows === 0) return 1;
  const { tree, partitions } = node.snapshot;
  const rows = sumOf(tree.search(window), (number) => {
    const { boxes, rows } = partitions[number];
    let met = 0;
    for (let at = 0; at < boxes.length; at += 4) if (anyMeet(boxes.slice(at, at + 4), window)) met++;
    return (rows * met * 4) / boxes.length;
  });
  return rows / node.rows;
}

function sizeOf(parts: readonly Size[]): Size {
  return { rows: sumOf(parts, ({ rows }) => rows), bytes: sumOf(parts, ({ bytes }) => bytes) };
}

function scaled({ rows, bytes }: Size, share: number): Size {
  return { rows: rows * share, bytes: bytes * share };
}
