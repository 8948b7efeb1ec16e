import type { Column } from "../../../core/columns/schema.js";
import { expressionText } from "../../../core/functions/catalog/properties.js";
import { call, columnsOf, conjunction, type Expression, reference } from "../../../core/functions/expression.js";
import { converse } from "../../../core/geometry/predicates.js";
import { encodeColumn, encodeExpression } from "../../../core/rpc/expressions.js";
import type * as wire from "../../../core/rpc/generated/index.js";
import { predicates } from "../../../core/rpc/wire.js";
import { grouped } from "../../../core/words.js";
import { needsWatching } from "../checks/coordinates.js";
import { type Join, type JoinKind, newColumn, newId, type Plan } from "../logical/plan.js";
import { labelOf, measureOf, nearestOf, outputOf } from "../logical/walk.js";
import { type Build, computing, exchange, type Pipeline, withStep } from "./pipeline.js";
import { DEFAULT_INDEX, packed } from "./plan-index.js";
import { type Needed, neededBelow, neededColumns, neededOf, type Planning, sizeOf } from "./planning.js";
import { BROADCAST_BYTES, chooseStrategy, type JoinChoice, type SideName, storedIndexOf } from "./strategy.js";

/** Finding a nearest row takes about as long as passing this many bytes. */
const NEAREST_BYTES = 200;
/** A join that must try more pairs than this is worth a warning. */
const MANY_PAIRS = 1e8;
const MANY_ROWS = 100;
/** Enough keys to fill the buckets of a shuffle evenly. */
const MANY_KEYS = 10_000;
/** For small sides that were asked to be partitioned, and that would otherwise end in one task. */
const ASKED_PARTITIONS = 4;

const [NONE, UNMATCHED] = ["JOIN_ROWS_UNSPECIFIED", "JOIN_ROWS_UNMATCHED"] as const;

/** What each kind gives of each side, besides any pairs. */
const SIDE_ROWS: Record<JoinKind, Record<SideName, wire.JoinRows>> = {
  inner: { left: NONE, right: NONE },
  left: { left: UNMATCHED, right: NONE },
  single: { left: UNMATCHED, right: NONE },
  right: { left: NONE, right: UNMATCHED },
  full: { left: UNMATCHED, right: UNMATCHED },
  semi: { left: "JOIN_ROWS_MATCHED", right: NONE },
  anti: { left: UNMATCHED, right: NONE },
  mark: { left: "JOIN_ROWS_MARKED", right: NONE },
};

/** One side's rows, with its keys and its geometry as columns. */
interface PlannedSide {
  readonly pipeline: Pipeline;
  readonly keys: readonly Column[];
  readonly geometry?: Column;
}

export function planJoin(written: Join, needed: Needed, planning: Planning): Pipeline {
  const { join, rank } = withRank(written);
  const choice = chooseStrategy(join, needed, planning);
  const { how, keys, spatial, conditions } = join;
  const kept = neededOf(neededColumns(outputOf(join), needed), conditions.flatMap(columnsOf), rank ? [rank] : []);
  const sideOf = (side: SideName): PlannedSide => {
    const expressions = [...keys.map((key) => key[side]), ...(spatial ? [spatial[side]] : [])];
    const rows = planning.pipelineOf(join[side], neededBelow(join, needed));
    const [pipeline, columns] = computing(rows, ({ id }) => kept.has(id), expressions);
    return { pipeline, keys: columns.slice(0, keys.length), geometry: columns[keys.length] };
  };
  const [probe, build] = [sideOf(choice.probe), sideOf(choice.build)];
  const met = meet(join, choice, probe, build);
  const columns = neededColumns(outputOf(join), needed);
  const measure = columns.find(({ id }) => id === measureOf(join)?.id);
  const step: wire.JoinStep = {
    id: newId(),
    keys: keys.map(({ nullsMatch }, i) => ({ probe: probe.keys[i].id, build: build.keys[i].id, nullsMatch })),
    match: matchOf(join, choice, { probe: probe.geometry, build: build.geometry, rank, measure }),
    residual: conditions.length > 0 ? encodeExpression(conjunction(conditions)) : null,
    pairs: how !== "semi" && how !== "anti" && how !== "mark",
    probeRows: SIDE_ROWS[how][choice.probe],
    buildRows: SIDE_ROWS[how][choice.build],
    single: how === "single",
    columns: columns.map(encodeColumn),
    buildColumns: met.columns.map(encodeColumn),
    mark: join.mark?.id ?? 0,
    end: null,
  };
  warnOfEveryPair(join, choice, planning);
  const { rows, bytes } = sizeOf(join, needed);
  const isLookup =
    how === "inner" &&
    keys.length === 1 &&
    met.build.kind === "rows" &&
    choice.sizes[choice.build].rows >= MANY_KEYS &&
    Math.abs(rows / choice.sizes[choice.probe].rows - 1) <= 0.5;
  const joined = withStep(
    met.probe,
    {
      step: { join: step },
      build: met.build,
      lookup: isLookup ? [probe.keys[0], build.keys[0]] : undefined,
      text: () => textOf(join, choice, met.build),
    },
    columns,
  );
  const { placed, firstJoin, work } = met.probe;
  const isFirst = !firstJoin && placed !== undefined && placed === probe.geometry?.id && keys.length === 0;
  const tried =
    spatial || keys.length > 0 ? choice.sizes[choice.build].bytes : choice.sizes.left.rows * choice.sizes.right.rows;
  return {
    ...joined,
    label:
      [join.left, join.right].flatMap((side) => (side.kind === "values" ? [] : labelOf(side))).join(" joined to ") ||
      joined.label,
    firstJoin: isFirst ? joined.steps.at(-1) : firstJoin,
    placed: step.buildRows === NONE ? placed : undefined,
    work: work + tried + (nearestOf(join) ? rows * NEAREST_BYTES : bytes),
  };
}

/** Brings the sides together. `columns` are the build side's. */
function meet(
  join: Join,
  choice: JoinChoice,
  probe: PlannedSide,
  build: PlannedSide,
): { probe: Pipeline; build: Build; columns: readonly Column[] } {
  const { partitioned, sizes } = choice;
  const { columns } = build.pipeline;
  const { partitions = 0 } = join;
  if (partitioned && join.keys.length > 0) {
    const isAsked = join.strategy === "partitioned" && sizes[choice.build].bytes <= BROADCAST_BYTES;
    const by = {
      kind: "hash",
      columns: probe.keys,
      partitions: partitions || (isAsked ? ASKED_PARTITIONS : undefined),
    } as const;
    const partner = { input: build.pipeline, columns: build.keys };
    return {
      probe: exchange(probe.pipeline, by, sizes.left.bytes + sizes.right.bytes, partner),
      build: { kind: "partner" },
      columns,
    };
  }
  const options = { ...DEFAULT_INDEX, partitions };
  const { source, placed } = probe.pipeline;
  const hasTrees = source.kind === "exchange" || (source.kind === "scan" && source.table.origin.kind === "stored");
  const moves = partitioned && probe.geometry && !(hasTrees && placed === probe.geometry.id);
  const probed = moves ? packed(probe.pipeline, probe.geometry, options, sizes[choice.probe].bytes) : probe.pipeline;
  const stored = storedIndexOf(join, choice.build);
  if (stored) {
    const scanned = columns.flatMap(({ id }) => stored.columns.find(({ column }) => column.id === id) ?? []);
    return { probe: probed, build: { kind: "stored", scan: { ...stored, columns: scanned } }, columns };
  }
  const { pipeline, geometry } = build;
  if (!partitioned || !geometry) return { probe: probed, build: { kind: "rows", pipeline, geometry }, columns };
  const indexed = packed(pipeline, geometry, options, sizes[choice.build].bytes);
  return { probe: probed, build: { kind: "packed", pipeline: indexed, geometry }, columns };
}

/** A nearest join settles ties by one column of numbers. Any other order is first turned into one. */
function withRank(join: Join): { join: Join; rank?: Column } {
  const nearest = nearestOf(join);
  if (!nearest || !join.spatial || join.spatial.test.kind !== "distance" || nearest.order.length === 0) return { join };
  const [{ expression, descending, nullsFirst }, ...more] = nearest.order;
  if (more.length === 0 && !descending && !nullsFirst && expression.kind === "column" && expression.type === "double")
    return { join, rank: expression };
  const rank = newColumn("rank", { type: "int64" });
  const whole = { side: "current", offset: null } as const;
  const frame = { unit: "rows", start: whole, end: whole, exclude: "none" } as const;
  const calls = [
    { result: rank, function: "row_number", args: [], distinct: false, filter: null, order: [], ...frame },
  ];
  const right: Plan = { kind: "window", input: join.right, partitionBy: [], order: nearest.order, tieBreak: [], calls };
  const order = [{ expression: reference(rank), descending: false, nullsFirst: false }];
  const test = { ...join.spatial.test, nearest: { ...nearest, order } };
  return { join: { ...join, right, spatial: { ...join.spatial, test } }, rank };
}

function matchOf(
  join: Join,
  choice: JoinChoice,
  { probe, build, rank, measure }: Partial<Record<"probe" | "build" | "rank" | "measure", Column>>,
): wire.SpatialMatch | null {
  const { spatial } = join;
  if (!spatial || !probe || !build) return null;
  const { test } = spatial;
  const ids = { probe: probe.id, build: build.id, rank: rank?.id ?? 0, measure: measure?.id ?? 0 };
  const [watchProbe, watchBuild] = [choice.probe, choice.build].map((side) => needsWatching(join, side));
  const planar = { ...ids, watchProbe, watchBuild, nearest: 0, sphere: false, ellipsoid: false, heights: false };
  if (test.kind === "boxes") return { ...planar, boxes: true };
  if (test.kind === "predicate")
    return {
      ...planar,
      predicate: predicates.encode(choice.probe === "left" ? test.predicate : converse(test.predicate)),
    };
  const nearest = Math.min(test.nearest?.count ?? 0, 2 ** 32 - 1);
  const { limit: distance, sphere, ellipsoid = false, heights } = test;
  return { ...planar, distance, nearest, sphere, ellipsoid, heights };
}

function textOf(join: Join, { build: side, partitioned, reason }: JoinChoice, build: Build): string {
  const { how, keys, spatial, conditions } = join;
  const equal = keys.map(
    ({ left, right, nullsMatch }): Expression =>
      nullsMatch
        ? call("not", "boolean", [call("is distinct from", "boolean", [left, right])])
        : call("=", "boolean", [left, right]),
  );
  const indexed = [...equal.map(expressionText), ...(spatial ? [spatial.text] : [])].join(" and ");
  const algorithm = spatial ? "spatial" : keys.length > 0 ? "hash" : "nested-loop";
  const residual = conditions.length > 0 ? ` where ${expressionText(conjunction(conditions))}` : "";
  const reused = build.kind === "stored" ? `; the stored index of ${labelOf(join[side])} is reused` : "";
  const strategy = `${partitioned ? "partitioned" : "broadcast"} join, because ${reason}`;
  return `${how} ${algorithm} join with ${labelOf(join[side])}${indexed && ` by ${indexed}`}${residual}: ${strategy}${reused}`;
}

function warnOfEveryPair(join: Join, { sizes: { left, right } }: JoinChoice, planning: Planning): void {
  if (join.spatial || join.keys.length > 0) return;
  if (left.rows * right.rows < MANY_PAIRS || Math.min(left.rows, right.rows) < MANY_ROWS) return;
  const why =
    join.conditions.length === 0
      ? "it has no condition"
      : `no index can answer ${expressionText(conjunction(join.conditions))}`;
  planning.warn(
    `The join of ${labelOf(join.left)} and ${labelOf(join.right)} has to try every pair, about ${grouped(left.rows * right.rows)} of them, because ${why}. Add an equality or a spatial condition between them with AND.`,
  );
}
