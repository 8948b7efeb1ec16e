/** Chooses among the signatures of a scalar, aggregate or window function. */
import { LON_LAT, type Typed, typeOf } from "../../columns/schema.js";
import { GeoshardError, usageError } from "../../errors.js";
import { nearestName, shown } from "../../words.js";
import { defaultAt, type Entry, type Parameter, type Signature } from "../entry.js";
import { type Expression, literal } from "../expression.js";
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

export function takesCount({ parameters, variadic, defaults = [] }: Signature, count: number): boolean {
  return count >= parameters.length - defaults.length && (variadic || count <= parameters.length);
}

function defaultOf(signature: Signature, position: number): Expression | undefined {
  const [value, type] = [defaultAt(signature, position), signature.parameters[position]];
  return value === undefined || type === "any" || type === "geography" ? undefined : literal(value, type);
}

/** Puts the arguments that are given by name in their places, with defaults in the gaps. */
export function byPosition(
  { name, overloads }: Overloaded<Signature>,
  leading: readonly Expression[],
  named: ReadonlyMap<string, Expression>,
): Expression[] {
  const known = overloads.flatMap(({ names = [] }) => names);
  for (const given of named.keys()) {
    if (known.includes(given)) continue;
    const near = nearestName(given, known);
    const hint = near ? `Did you mean ${near}?` : "Give it by its position.";
    throw usageError(`${name} has no argument ${shown(given)}. ${hint}`);
  }
  for (const overload of overloads) {
    const rest = overload.names?.slice(leading.length) ?? [];
    const args = rest.flatMap((own, i) => named.get(own) ?? defaultOf(overload, leading.length + i) ?? []);
    if (args.length === rest.length && [...named.keys()].every((given) => rest.includes(given)))
      return [...leading, ...args];
  }
  throw usageError(`${name} lacks an argument, or is given one twice. It takes ${formsText(overloads)}.`);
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
  const omitted = best.parameters.flatMap((_, i) => (i < given.length ? [] : (defaultOf(best, i) ?? [])));
  const converted = [...given, ...omitted].map((arg, i) => {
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

export function signatureText(signature: Signature): string {
  const parts = signature.parameters.map((parameter, i) => {
    const [name, value] = [signature.names?.[i], defaultAt(signature, i)];
    const type = parameter === "any" ? parameter : typeText(parameter);
    const fallback = value === undefined ? "" : ` = ${typeof value === "string" ? `'${value}'` : value}`;
    return `${name ? `${name} ` : ""}${type}${fallback}`;
  });
  return `(${parts.join(", ")}${signature.variadic ? ", ..." : ""})`;
}

function formsText(overloads: readonly Signature[]): string {
  return [...new Set(overloads.map(signatureText))].join(" or ");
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
  return usageError(`${name.toLowerCase()} takes ${formsText(overloads)}, not (${typesText(args, ", ")}). ${hint}`);
}
