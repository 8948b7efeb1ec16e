/** Chooses among the signatures of a scalar, aggregate or window function. */
import { LON_LAT, type Typed, typeOf } from "../../columns/schema.js";
import { GeoshardError, usageError } from "../../errors.js";
import type { Entry, Parameter, Signature } from "../entry.js";
import type { Expression } from "../expression.js";
import { convert, distanceTo, settled, toGeography, unify } from "./coerce.js";
import { inOneSystem, systemAmong, type Warn } from "./systems.js";
import { typesText, typeText } from "./types.js";

type Overloaded<Overload extends Signature> = Pick<Entry<Overload>, "name" | "overloads">;

export interface Choice<Overload> {
  readonly overload: Overload;
  readonly args: Expression[];
  readonly result: Typed;
}

/** Between a parameter of the very type, and one that needs a wider type. */
const ANY_DISTANCE = 0.5;
/** A geometry is taken for a geography only where nothing else fits. */
const GEOGRAPHY_DISTANCE = 10;

export function takesCount({ parameters, variadic }: Signature, count: number): boolean {
  return variadic ? count >= parameters.length : count === parameters.length;
}

function parameterAt({ parameters }: Signature, position: number): Parameter {
  return parameters[Math.min(position, parameters.length - 1)];
}

/** The first of the overloads that are nearest in sum. */
function nearest<Overload extends Signature, Argument>(
  overloads: readonly Overload[],
  args: readonly Argument[],
  distance: (arg: Argument, type: Exclude<Parameter, "any">) => number,
): Overload | undefined {
  let best: Overload | undefined;
  let least = Infinity;
  for (const candidate of overloads) {
    if (!takesCount(candidate, args.length)) continue;
    const sum = args.reduce((total, arg, i) => {
      const parameter = parameterAt(candidate, i);
      return total + (parameter === "any" ? ANY_DISTANCE : distance(arg, parameter));
    }, 0);
    if (sum < least) [best, least] = [candidate, sum];
  }
  return best;
}

export function distanceToParameter(arg: Expression, parameter: Exclude<Parameter, "any">): number {
  if (arg.geography) return parameter === "geography" ? 0 : Infinity;
  return parameter === "geography" ? distanceTo(arg, "geometry") + GEOGRAPHY_DISTANCE : distanceTo(arg, parameter);
}

export function takesGeography({ parameters }: Signature): boolean {
  return parameters.includes("geography");
}

export function chooseOverload<Overload extends Signature>(
  entry: Overloaded<Overload>,
  given: readonly Expression[],
  warn?: Warn,
): Choice<Overload> {
  const best = nearest(entry.overloads, given, distanceToParameter);
  if (!best) throw mismatch(entry, given);
  const isAny = (i: number): boolean => parameterAt(best, i) === "any";
  const alike = unify(
    given.filter((_, i) => isAny(i)),
    entry.name,
    warn,
  );
  let next = 0;
  const converted = given.map((arg, i) => {
    const parameter = parameterAt(best, i);
    if (parameter === "any") return alike[next++];
    return parameter === "geography" ? toGeography(arg) : settled(convert(arg, parameter));
  });
  const args = (best.reconcile ?? inOneSystem)(converted, entry.name, warn);
  const overload = takesGeography(best) ? best : overloadOf(entry, args);
  return { overload, args, result: resultOf(overload, args) };
}

function resultOf(overload: Signature, args: readonly Typed[]): Typed {
  const { result } = overload;
  if (typeof result === "function") return typeOf(result(args));
  if (result === "any") return typeOf(args.find((_, i) => parameterAt(overload, i) === "any") ?? { type: "null" });
  if (result === "geography") return { type: "geometry", crs: systemAmong(args) ?? LON_LAT, geography: true };
  return typeOf({ type: result, crs: result === "geometry" ? systemAmong(args) : null });
}

/** The overload that `chooseOverload` gave for arguments that it has converted. */
export function overloadOf<Overload extends Signature>(entry: Overloaded<Overload>, args: readonly Typed[]): Overload {
  const overload = nearest(entry.overloads, args, (arg, type) => (arg.type === type ? 0 : Infinity));
  if (overload) return overload;
  const call = `${entry.name.toLowerCase()}(${typesText(args, ", ")})`;
  throw new GeoshardError("internal", `This executor has no function ${call}. Run one version on all of the cluster.`);
}

export function signatureText({ parameters, variadic }: Signature): string {
  return `(${parameters.map((each) => (each === "any" ? each : typeText(each))).join(", ")}${variadic ? ", ..." : ""})`;
}

function mismatch({ name, overloads }: Overloaded<Signature>, args: readonly Expression[]): GeoshardError {
  const hasWkb =
    args.some(({ type }) => type === "bytes") && overloads.some((each) => each.parameters.includes("geometry"));
  const hint = args.some(({ geography }) => geography)
    ? "To work on the plane in degrees, cast with ::geometry."
    : hasWkb
      ? "Read bytes with ST_GeomFromWKB first."
      : args.some(({ type }) => type === "string")
        ? "Cast text first, as in x::double or x::timestamp."
        : "Use other values, or cast them as in x::integer or x::text.";
  if (/^\W/.test(name)) return usageError(`The operator ${name} cannot take ${typesText(args)}. ${hint}`);
  const forms = overloads.map(signatureText).join(" or ");
  return usageError(`${name.toLowerCase()} takes ${forms}, not (${typesText(args, ", ")}). ${hint}`);
}
