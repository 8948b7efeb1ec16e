/** What is said of a function, once: its names, signatures, kernels, description and example. */
import type { FieldType, Typed, Value } from "../columns/schema.js";
import type { Vector, VectorSource } from "../columns/vector.js";
import type { AggregateCall, Call, Expression } from "./expression.js";

/** A type, or any type. All the `any` arguments of a call are given one type, which is also that of an `any` result. */
export type Parameter = FieldType | "geography" | "any";

/** Brings the geometries among a call's arguments into one system. `what` names the call. */
export type Reconcile = (args: readonly Expression[], what: string, warn?: (warning: string) => void) => Expression[];

export interface Signature {
  readonly parameters: readonly Parameter[];
  /** By which a call may give its arguments, as in `eps => 5`. */
  readonly names?: readonly string[];
  /** For the last parameters. A plan has every argument. */
  readonly defaults?: readonly Value[];
  /** Whether the last parameter repeats. */
  readonly variadic?: boolean;
  /** A geometry takes the coordinate system of the geometries among the arguments. */
  readonly result: Parameter | ((args: readonly Typed[]) => Typed);
  /** How geometries in different systems meet. By default they go whole to the system of the first. */
  readonly reconcile?: Reconcile;
  /** Loads what the kernel needs, such as GEOS. */
  readonly load?: () => Promise<void>;
}

export interface Entry<Overload extends Signature> {
  /** As the docs spell it, such as `ST_Area`. Plans have it in lower case. */
  readonly name: string;
  readonly aliases?: readonly string[];
  /** One line. */
  readonly description: string;
  /** A call or a query, and its result as text. */
  readonly example: readonly [sql: string, result: string];
  readonly overloads: readonly Overload[];
  /** Set where its kernel gives a list, and a query gets a row for each element. */
  readonly givesRows?: boolean;
}

/** Parameters by their names, each with its type and perhaps a default. A default of null means that it takes a null. */
export type NamedParameters = Readonly<Record<string, Parameter | readonly [Parameter, Value]>>;
export type ParameterList = readonly Parameter[] | NamedParameters;

export function taking(given: ParameterList): Pick<Signature, "parameters" | "names" | "defaults"> {
  if (Array.isArray(given)) return { parameters: given };
  const all: NamedParameters[string][] = Object.values(given);
  return {
    parameters: all.map((one) => (typeof one === "string" ? one : one[0])),
    names: Object.keys(given),
    defaults: all.flatMap((one) => (typeof one === "string" ? [] : [one[1]])),
  };
}

/** Undefined for a parameter that a call must give. */
export function defaultAt({ parameters, defaults = [] }: Signature, position: number): Value | undefined {
  return defaults[position - parameters.length + defaults.length];
}

/** Computes a value for each of `count` rows. It reports a bad value as a `GeoshardError`. */
export type Kernel = (args: readonly Vector[], count: number) => Vector;

export interface ScalarOverload extends Signature {
  /** Set where a null argument does not always give a null. */
  readonly takesNulls?: boolean;
  /** Whether no value makes this call fail, so that it may run on rows that the query would have left out. */
  readonly isSafe?: (call: Call) => boolean;
  /** As `load`, for what only some calls need. */
  readonly loadFor?: (call: Call) => Promise<void>;
  /** Makes the kernel for one place in one expression, so that it may prepare the arguments that are literals. */
  kernel(call: Call): Kernel;
}

/** The running states of an aggregate for groups that are numbered from 0, of which there are `size` so far. */
export interface Accumulator {
  /** Adds each row to its group. */
  add(groups: Int32Array, size: number, args: readonly Vector[]): void;
  /** The same for rows that `state` gave. */
  merge(groups: Int32Array, size: number, state: readonly Vector[]): void;
  state(size: number): Vector[];
  result(size: number): Vector;
  byteSize(): number;
}

/** An aggregate that keeps a small state for each group, and so can be computed in parts before a shuffle. */
export interface SummaryOverload extends Signature {
  /** Set where a value that comes again changes nothing, so that DISTINCT needs no work. */
  readonly ignoresRepeats?: boolean;
  state(call: AggregateCall): readonly Typed[];
  accumulator(call: AggregateCall): Accumulator;
}

/** An aggregate that needs all the values of a group at once, in order. */
export interface CollectionOverload extends Signature {
  /** Set where `combine` puts each group's values in an order of its own. */
  readonly sortsItself?: boolean;
  /** The rows of group g are `order[starts[g]]` up to `order[starts[g + 1]]`. Results may be computed on demand. */
  combine(call: AggregateCall, args: readonly Vector[], order: Int32Array, starts: Int32Array): VectorSource;
}

export type ScalarFunction = Entry<ScalarOverload>;
export type AggregateFunction = Entry<SummaryOverload | CollectionOverload>;
