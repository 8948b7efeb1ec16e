/** Checks of single fields of a plan. Each error says what to give instead. */

import { type Column, type Crs, GEOMETRY, mainGeometry } from "../../../core/columns/schema.js";
import { GeoshardError, usageError } from "../../../core/errors.js";
import { checkNodeSize } from "../../../core/index/node-size.js";
import type * as wire from "../../../core/rpc/generated/index.js";
import type { BoxFilter, Plan } from "../../plan/logical/plan.js";
import { inputsOf } from "../../plan/logical/walk.js";
import type { Relation } from "../context/relation.js";

const MOST_PARTITIONS = 100_000;

/** The main geometry, which the rows need in order to "be joined", for example. */
export function geometryOf({ plan, columns }: Relation, purpose: string): Column {
  const geometry = columns[mainGeometry(columns)];
  const advice = whyNoGeometry(plan);
  // Of several geometries in a file that calls none its own, we do not guess. A select may have chosen one.
  const isChosen = geometry?.name === GEOMETRY || columns.filter(({ type }) => type === "geometry").length === 1;
  if (geometry && (isChosen || !advice)) return geometry;
  if (advice) throw new GeoshardError("bad-input", advice);
  const names = columns.map(({ name }) => name).join(", ");
  throw usageError(`Rows need a column "geometry" to ${purpose}, and these have only: ${names}.`);
}

function whyNoGeometry(plan: Plan): string | undefined {
  if (plan.kind === "scan") return plan.table.noGeometry;
  const [input] = inputsOf(plan);
  return input && whyNoGeometry(input);
}

export function checkPartitions(partitions: number): number {
  if (partitions <= MOST_PARTITIONS) return partitions;
  throw usageError(`${partitions} partitions are too many. Ask for at most ${MOST_PARTITIONS}.`);
}

export function checkIndexOptions(options: wire.IndexOptions | null): wire.IndexOptions {
  const { partitions = 0, sampleRate = 0, nodeSize = 0, dimensions = 0 } = options ?? {};
  if (nodeSize !== 0) checkNodeSize(nodeSize);
  if (![0, 2, 3].includes(dimensions)) throw usageError(`An index has 2 or 3 dimensions, not ${dimensions}.`);
  if (!(sampleRate >= 0 && sampleRate <= 1))
    throw usageError(`The sample rate is ${sampleRate}. Give a share up to 1, such as 0.01.`);
  return { partitions: checkPartitions(partitions), sampleRate, nodeSize, dimensions };
}

/** A box of four or six numbers as one box, or as two where it wraps around the antimeridian. */
export function checkBox(box: readonly number[], crs: Crs | null): Pick<BoxFilter, "boxes" | "heights"> {
  if (![4, 6].includes(box.length) || box.some(Number.isNaN)) {
    throw usageError("A box is minX,minY,maxX,maxY, or minX,minY,minZ,maxX,maxY,maxZ.");
  }
  const [low, high] = [box.slice(0, box.length / 2), box.slice(box.length / 2)];
  const wraps = crs?.geographic === true && low[0] > high[0];
  const reversed = low.map((value, axis) => value > high[axis] && !(axis === 0 && wraps));
  if (reversed.includes(true)) {
    const meant = [
      low.map((value, axis) => (reversed[axis] ? high[axis] : value)),
      high.map((value, axis) => (reversed[axis] ? low[axis] : value)),
    ];
    const why = reversed[0] ? " Only on lon/lat data does a box wrap." : "";
    throw usageError(
      `The box ${box.join(",")} is reversed.${why} Put the lower corner first: --bbox ${meant.join(",")}`,
    );
  }
  const heights = box.length === 6 ? [low[2], high[2]] : [];
  if (!wraps) return { boxes: [low[0], low[1], high[0], high[1]], heights };
  // Each part runs on past 180, for data whose longitudes do too.
  const [west, east] = [low[0] - 360, high[0] + 360];
  return { boxes: [low[0], low[1], east, high[1], west, low[1], high[0], high[1]], heights };
}
