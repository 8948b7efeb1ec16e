/** The three ways in which a spatial function sees its geometries: as WKB where it lies, decoded, or in GEOS. */
import { vectorOf } from "../../columns/build.js";
import { asBytes, asNumbers } from "../../columns/layouts.js";
import { type Typed, typeOf, type Value } from "../../columns/schema.js";
import { eitherNull } from "../../columns/vector.js";
import { refuse, usageError } from "../../errors.js";
import { loadGeos } from "../../geometry/geos.js";
import { type Parts, type Path, partsOf, type Vertex, wkbOf } from "../../geometry/parts.js";
import { GEOMETRY_NAMES, GeometryError, LINE_STRING, POINT } from "../../geometry/wkb.js";
import { membersOf } from "../../rows/nested.js";
import { type ParameterList, type ScalarOverload, type Signature, taking } from "../entry.js";
import type { Call } from "../expression.js";
import { type GeosOverload, perValue, plain, safe } from "../scalar/define.js";
import { elementOf, typeText } from "../typing/types.js";

type Result = Signature["result"];

export const ONE = ["geometry"] as const;
export const TWO = ["geometry", "geometry"] as const;

/** Of a geometry and perhaps an integer. No value makes it fail. */
export function inPlace(
  parameters: ParameterList,
  result: Result,
  read: (view: DataView, at: number, n: number) => Value,
): ScalarOverload {
  return safe({
    ...taking(parameters),
    result,
    kernel:
      ({ type }) =>
      ([geometries, integers], count) => {
        const { heap, starts } = asBytes(geometries);
        const nulls = eitherNull(geometries.nulls, integers?.nulls ?? null);
        const numbers = integers && asNumbers(integers).values;
        return vectorOf(type, count, (row) =>
          nulls?.[row] ? null : read(heap.view, starts[row], numbers?.[row] ?? 0),
        );
      },
  });
}

/** Its geometries are `Parts`, as may be its result, and its integers are numbers. */
export function ofParts(
  parameters: ParameterList,
  result: Result,
  apply: (...values: never[]) => Parts | Value,
): ScalarOverload {
  // The overload's parameters are the check on these values.
  const compute = apply as (...values: (Parts | Value)[]) => Parts | Value;
  const kernel: ScalarOverload["kernel"] = (call) => {
    const readers = call.args.map(({ type }) => (type === "geometry" ? partsReader() : plainValue));
    const ofValues = (...values: Value[]): Value =>
      withinLimits(call, () => {
        const made = compute(...values.map((value, i) => readers[i](value)));
        return made === null || typeof made !== "object" || made instanceof Uint8Array ? made : finiteWkb(made);
      });
    return plain(parameters, result, ofValues).kernel(call);
  };
  return { ...plain(parameters, result, () => null), kernel };
}

function plainValue(value: Value): Value {
  return typeof value === "bigint" ? Number(value) : value;
}

/** A geometry that is constant, or that a join repeats, is decoded once. */
function partsReader(): (value: Value) => Parts | null {
  let last: { wkb: Uint8Array; parts: Parts } | undefined;
  return (wkb) => {
    if (!(wkb instanceof Uint8Array)) return null;
    if (last?.wkb.buffer !== wkb.buffer || last.wkb.byteOffset !== wkb.byteOffset) last = { wkb, parts: partsOf(wkb) };
    return last.parts;
  };
}

function hasFinitePlaces({ paths, members }: Parts): boolean {
  return (
    paths.every((path) => path.every(([x, y]) => Number.isFinite(x) && Number.isFinite(y))) &&
    members.every(hasFinitePlaces)
  );
}

export function finiteWkb(parts: Parts): Uint8Array {
  if (!hasFinitePlaces(parts)) throw new GeometryError("a coordinate would not be finite");
  return wkbOf(parts);
}

/** Names the call in the error of a result that cannot be made. */
export function withinLimits<T>({ name }: Pick<Call, "name">, compute: () => T): T {
  try {
    return compute();
  } catch (error) {
    if (!(error instanceof GeometryError)) throw error;
    return refuse(`${name} cannot be computed: ${error.message}. Check its arguments.`);
  }
}

/** Its geometries are `GeosGeometry`, as may be its result, and its integers are numbers. */
export function onGeos(parameters: ParameterList, result: Result, operate: GeosOverload["operate"]): GeosOverload {
  return { ...taking(parameters), result, load: loadGeos, operate };
}

/** The type of the geometries in a list. */
export function geometryIn(list: Typed): Typed {
  const element = elementOf(list);
  if (element.type === "geometry" || element.type === "null") return { ...typeOf(element), type: "geometry" };
  throw usageError(`A list of geometries is needed, not of ${typeText(element)}. Cast its elements with ::geometry.`);
}

export function geometriesIn(list: Value): Uint8Array[] {
  const members = membersOf(list, { type: "list", children: [{ name: "", type: "geometry" }] });
  return members.filter((member) => member instanceof Uint8Array);
}

/** It is given the geometries of a list that are not null, and gives a null where there are none. */
export function ofList(combine: (members: Uint8Array[]) => Uint8Array | null): ScalarOverload {
  const apply = (list: Value): Value => {
    const members = geometriesIn(list);
    return members.length > 0 ? combine(members) : null;
  };
  return { parameters: ["list"], result: ([list]) => geometryIn(list), kernel: (call) => perValue(call, apply) };
}

/** Undefined for an empty one. */
export function onlyPoint({ type, paths }: Parts, name: string): Vertex | undefined {
  return type === POINT ? paths[0][0] : refuse(`${name} takes a point, not a ${GEOMETRY_NAMES[type]}.`);
}

export function onlyLine({ type, paths }: Parts, name: string): Path {
  if (type === LINE_STRING) return paths[0];
  return refuse(
    `${name} takes a line, not a ${GEOMETRY_NAMES[type]}. ST_LineMerge, ST_Dump or ST_ExteriorRing may give one.`,
  );
}

export function doubles(count: number): "double"[] {
  return new Array<"double">(count).fill("double");
}
