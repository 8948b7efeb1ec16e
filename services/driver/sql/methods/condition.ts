/** Settles what a condition means on data of a given coordinate system. */

import type { Crs } from "../../../core/columns/schema.js";
import { usageError } from "../../../core/errors.js";
import type { SortKey } from "../../../core/functions/expression.js";
import type * as wire from "../../../core/rpc/generated/index.js";
import { metrics, predicates } from "../../../core/rpc/wire.js";
import { newColumn, type SpatialCondition } from "../../plan/logical/plan.js";

const METRES = new Map([
  ["m", 1],
  ["km", 1000],
  ["mi", 1609.344],
  ["ft", 0.3048],
  ["yd", 0.9144],
  ["nmi", 1852],
]);

const DECLARE = "If it is lon/lat, add --crs EPSG:4326.";

export interface Search {
  /** Settles ties among the nearest rows. */
  readonly order: readonly SortKey[];
  /** Whether the result has a column for the distance. */
  readonly isMeasured: boolean;
  /** Whether z counts towards distance. */
  readonly heights?: boolean;
}

export function isGiven(condition: wire.Condition | null): boolean {
  if (!condition) return false;
  const { predicate, distance, nearest, metric } = condition;
  return (
    predicate !== "PREDICATE_UNSPECIFIED" ||
    Boolean(distance) ||
    nearest !== undefined ||
    metrics.decode(metric) !== "auto"
  );
}

export function bindCondition(
  condition: wire.Condition | null,
  crs: Crs | null,
  { order, isMeasured, heights = false }: Search,
): Pick<SpatialCondition, "test" | "text"> {
  const { distance, nearest } = condition ?? {};
  const metric = metrics.decode(condition?.metric ?? "METRIC_UNSPECIFIED");
  const predicate = condition?.predicate ?? "PREDICATE_UNSPECIFIED";
  if (!distance && nearest === undefined) {
    if (metric !== "auto") throw usageError("--metric goes with --distance or --nearest.");
    const word = predicates.decode(predicate);
    return { test: { kind: "predicate", predicate: word }, text: word };
  }
  if (predicate !== "PREDICATE_UNSPECIFIED")
    throw usageError("Give --predicate, or --distance and --nearest, but not both.");
  if (nearest === 0) throw usageError("The number of nearest rows must be 1 or more, as in --nearest 1.");
  const sphere = distance
    ? isSpherical(distance, metric, crs)
    : metric === "sphere" || (metric === "auto" && !heights && crs?.geographic === true);
  if (sphere && !crs)
    throw usageError(`--metric sphere needs lon/lat data, and this has no coordinate system. ${DECLARE}`);
  if (sphere && heights)
    throw usageError(
      "A search in three dimensions is in coordinate units. Give a distance with no unit, and no --metric.",
    );
  const limit = distance ? limitOf(distance, sphere, crs) : Infinity;
  const words = [
    nearest ? `the ${nearest} nearest` : "distance",
    distance ? `within ${distance.amount}${distance.unit}` : "",
  ];
  const text = `${words.join(" ").trim()} ${sphere ? "on the sphere" : heights ? "in space" : "on the plane"}`;
  const measure = isMeasured ? newColumn("distance", { type: "double" }) : undefined;
  const ranking = nearest ? { count: nearest, order } : undefined;
  return { test: { kind: "distance", limit, sphere, heights, nearest: ranking, measure }, text };
}

function isSpherical({ amount, unit }: wire.Distance, metric: string, crs: Crs | null): boolean {
  if (!(amount >= 0 && amount < Infinity)) {
    throw usageError(
      `A distance must be 0 or more, as in --distance ${Number.isFinite(amount) ? -amount : 500}${unit}.`,
    );
  }
  if (unit !== "" && !METRES.has(unit))
    throw usageError(
      `"${unit}" is not a unit of distance. Use one of ${[...METRES.keys()].join(", ")}, as in --distance 500m.`,
    );
  if (unit === "" && metric === "sphere")
    throw usageError(`A distance on the sphere needs a unit, as in --distance ${amount}m.`);
  if (unit !== "" && metric === "planar" && crs?.geographic) {
    throw usageError(
      `A planar distance on lon/lat data is in degrees and has no unit. Leave out --metric planar to measure ${amount}${unit}.`,
    );
  }
  return metric === "sphere" || (unit !== "" && crs?.geographic === true);
}

function limitOf({ amount, unit }: wire.Distance, sphere: boolean, crs: Crs | null): number {
  if (unit === "") return amount;
  const metres = METRES.get(unit) ?? 1;
  const metresPerUnit = sphere ? 1 : (crs?.metresPerUnit ?? 0);
  if (metres === metresPerUnit) return amount;
  // Rounded to 15 digits, so that 1.1km is 1100 m and an inclusive limit stays one.
  if (metresPerUnit > 0) return Number(((amount * metres) / metresPerUnit).toPrecision(15));
  const cause = crs ? `the unit of ${crs.name} is not known.` : `this data has no coordinate system. ${DECLARE}`;
  throw usageError(
    `Cannot measure ${amount}${unit}: ${cause} For coordinate units, give a bare number: --distance ${amount}`,
  );
}
