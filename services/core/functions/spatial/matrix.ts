/** The DE-9IM matrix, of which each predicate is a pattern. */
import { vectorOf } from "../../columns/build.js";
import { asGeometries } from "../../columns/layouts.js";
import type { Value } from "../../columns/schema.js";
import { refuse } from "../../errors.js";
import { loadGeos } from "../../geometry/geos.js";
import { matrixByRule } from "../../geometry/geos-relate.js";
import { fitsPattern, matrixOf } from "../../geometry/matrix.js";
import type { Shape } from "../../geometry/shape.js";
import { shown } from "../../words.js";
import type { Parameter, ScalarOverload } from "../entry.js";
import { entry, plain, type ScalarEntry } from "../scalar/define.js";
import { forPredicate } from "../typing/systems.js";
import { ShapeReader } from "./pairs.js";
import { inspectorOf } from "./relations.js";

/** OGC's rule, by which a point is a boundary if an odd number of lines end there. */
const MOD_2 = 1;

function patternOf(text: Value): string {
  if (/^[012TF*]{9}$/i.test(String(text))) return String(text).toUpperCase();
  return refuse(`The pattern ${shown(String(text))} is not nine of T, F, *, 0, 1 and 2, as in T*F**F***.`);
}

function relating(
  more: Parameter[],
  result: Parameter,
  apply: (a: Shape, b: Shape, third: Value) => Value,
): ScalarOverload {
  return {
    parameters: ["geometry", "geometry", ...more],
    result,
    reconcile: forPredicate(),
    load: loadGeos,
    kernel(call) {
      const readers = [0, 1].map(() => new ShapeReader(inspectorOf(call)));
      return (args, count) => {
        const [a, b] = args.slice(0, 2).map((arg) => asGeometries(arg).wkb());
        return vectorOf(call.type, count, (row) =>
          args.some(({ nulls }) => nulls?.[row])
            ? null
            : apply(readers[0].at(a, row), readers[1].at(b, row), args[2]?.get(row) ?? null),
        );
      };
    },
  };
}

function byRule(a: Shape, b: Shape, rule: Value): string {
  if (![1, 2, 3, 4].includes(Number(rule))) refuse(`ST_Relate has the boundary rules 1 to 4, not ${rule}.`);
  return rule === MOD_2 ? matrixOf(a, b) : matrixByRule(a, b, Number(rule));
}

function matches(matrix: string, pattern: string): boolean {
  if (!/^[012F]{9}$/i.test(matrix)) refuse(`The matrix ${shown(matrix)} is not nine of F, 0, 1 and 2.`);
  return fitsPattern(matrix.toUpperCase(), patternOf(pattern));
}

export const GEOMETRY_MATRIX: readonly ScalarEntry[] = [
  entry(
    "ST_Relate",
    "The DE-9IM matrix, or whether it fits a pattern. A number is the rule for the boundary of lines: 1 is OGC's.",
    ["ST_Relate(ST_Point(1, 1), ST_MakeEnvelope(0, 0, 2, 2))", "0FFFFF212"],
    relating([], "string", matrixOf),
    relating(["string"], "boolean", (a, b, pattern) => fitsPattern(matrixOf(a, b), patternOf(pattern))),
    relating(["int64"], "string", byRule),
  ),
  entry(
    "ST_RelateMatch",
    "Whether a matrix fits a pattern.",
    ["ST_RelateMatch('0FFFFF212', 'T*F**F***')", "true"],
    plain(["string", "string"], "boolean", matches),
  ),
];
