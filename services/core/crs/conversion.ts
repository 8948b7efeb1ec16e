/** Moves single coordinates from one system to another. PROJ must be loaded. */
import { type GeoshardError, usageError } from "../errors.js";
import { Recent } from "../recent.js";
import type { Crs } from "./crs.js";
import { Proj } from "./proj.js";
import { isOnWgs84Figure, systemOf, unitOf } from "./system.js";

/** Metres. A datum shift that its publisher rates worse than this gets a warning. */
const ROUGH = 5;
/** Published data overshoots the poles by a rounding error. */
const POLE_SLACK = 1e-6;
/** Of PROJ's `PROJ_SPATIAL_CRITERION` and `PROJ_GRID_AVAILABILITY_USE`. */
const PARTIAL_INTERSECTION = 1;
const DISCARD_IF_GRID_IS_MISSING = 1;

/** Writes the new x and y to `out`, or gives false for a coordinate that has no place in one of the systems. */
export type Move = (x: number, y: number, out: Float64Array) => boolean;

export interface Conversion {
  readonly from: Crs;
  readonly to: Crs;
  readonly forward: Move;
  readonly backward: Move;
  /** Why positions may be more than a few metres out, or empty. */
  readonly doubt: string;
}

const conversions = new Recent<Conversion>(512);
/** A conversion's objects go when nothing has it any more. */
const abandoned = new FinalizationRegistry<Proj>((proj) => proj.close());

export function conversionOf(from: Crs, to: Crs): Conversion {
  return conversions.get(JSON.stringify([from, to]), () => {
    const proj = new Proj();
    try {
      return open(proj, from, to);
    } catch (error) {
      proj.close();
      throw error;
    }
  });
}

function open(proj: Proj, from: Crs, to: Crs): Conversion {
  const refusal = (reason: string): GeoshardError =>
    usageError(`Cannot transform from ${from.name} to ${to.name}: ${reason}.`);
  const [source, target] = [from, to].map((crs) => {
    const system = systemOf(proj, crs);
    if (system && Object.keys(unitOf(proj, system)).length > 0) return system;
    throw refusal(`${crs.name} has no usable definition. Give one with --crs, as a code, WKT or a PROJ string`);
  });
  const best = bestOperation(proj, source, target);
  // This one picks the best shift for each place. It fails if any of them is of a kind that PROJ cannot compute.
  const any = best && (proj.make("create_crs_to_crs_from_pj", source, target, 0, ["ONLY_BEST=NO"]) || best);
  const operation = any && proj.make("normalize_for_visualization", any);
  if (!operation) throw refusal(`PROJ has no way between them${proj.failure && ` (${proj.failure})`}`);
  const handle = { operation, coordinate: proj.allocate(16) };
  abandoned.register(handle, proj);
  return {
    from,
    to,
    forward: mover(proj, handle, 1, from),
    backward: mover(proj, handle, -1, to),
    doubt: doubtOf(proj, best, [source, target]),
  };
}

function bestOperation(proj: Proj, source: number, target: number): number {
  const search = proj.owned(proj.ask("create_operation_factory_context", 0), "operation_factory_context_destroy");
  proj.ask("operation_factory_context_set_spatial_criterion", search, PARTIAL_INTERSECTION);
  proj.ask("operation_factory_context_set_grid_availability_use", search, DISCARD_IF_GRID_IS_MISSING);
  for (const operation of proj.listed(proj.ask("create_operations", source, target, search)))
    if (operation && proj.ask("coordoperation_is_instantiable", operation)) return operation;
  return 0;
}

function doubtOf(proj: Proj, operation: number, systems: readonly number[]): string {
  if (proj.ask("coordoperation_has_ballpark_transformation", operation)) {
    // Datums on this ellipsoid are centred on the Earth, as WGS 84 is.
    if (systems.every((system) => isOnWgs84Figure(proj, system))) return "";
    return "no shift is known between their datums, or it needs a grid that geoshard lacks, so positions may be hundreds of metres out";
  }
  const metres = proj.ask("coordoperation_get_accuracy", operation);
  return metres > ROUGH ? `with no grid, the shift between their datums is good to about ${metres} m` : "";
}

function mover({ module }: Proj, handle: { operation: number; coordinate: number }, direction: 1 | -1, of: Crs): Move {
  const transform = module._proj_trans_generic;
  return (x, y, out) => {
    const { operation, coordinate } = handle;
    if (of.geographic && !(Math.abs(y) <= 90 + POLE_SLACK && Math.abs(x) <= 360)) return false;
    const at = coordinate / 8;
    module.HEAPF64[at] = x;
    module.HEAPF64[at + 1] = of.geographic ? Math.max(-90, Math.min(90, y)) : y;
    transform(operation, direction, coordinate, 8, 1, coordinate + 8, 8, 1, 0, 0, 0, 0, 0, 0);
    out[0] = module.HEAPF64[at];
    out[1] = module.HEAPF64[at + 1];
    return Number.isFinite(out[0] + out[1]);
  };
}
