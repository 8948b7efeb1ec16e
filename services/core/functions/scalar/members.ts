/** Takes one member out of a list, a map, a struct or JSON. */
import type { Integer } from "../../columns/calendar.js";
import { asBytes, asNumbers } from "../../columns/layouts.js";
import { type Field, type Typed, typeOf, type Value } from "../../columns/schema.js";
import { sequence } from "../../columns/selection.js";
import { valueText } from "../../columns/text.js";
import { usageError } from "../../errors.js";
import { membersOf, pairsOf } from "../../rows/nested.js";
import { elementsAt, fieldAt } from "../../rows/nested-vectors.js";
import { nearestName, shown } from "../../words.js";
import type { Kernel, ScalarOverload, Signature } from "../entry.js";
import type { Call } from "../expression.js";
import { fromJson } from "../typing/casts.js";
import { isJsonArray, jsonElements, jsonMembers, jsonText } from "../typing/json.js";
import { elementOf, jsonMemberType, typeText } from "../typing/types.js";
import { constantOf, entry, perValue, plain, type ScalarEntry, safe, textOfConstant } from "./define.js";

/** The name itself, or else those that differ from it only in case. */
function namesLike(name: string, names: readonly string[]): string[] {
  return names.includes(name) ? [name] : names.filter((each) => each.toLowerCase() === name.toLowerCase());
}

export function fieldNamed({ children = [] }: Typed, name: string): Field {
  const names = children.map((child) => child.name);
  const alike = namesLike(name, names);
  if (alike.length === 1) return children[names.indexOf(alike[0])];
  if (alike.length > 1)
    throw usageError(`The field ${shown(name)} could be ${alike.map(shown).join(" or ")}. Write it in its exact case.`);
  const near = nearestName(name, names);
  const hint =
    near === undefined ? `The fields are ${names.slice(0, 12).map(shown).join(", ")}.` : `Did you mean ${shown(near)}?`;
  throw usageError(`There is no field ${shown(name)}. ${hint}`);
}

/** The type of the member that a key finds in a list, a map or a struct. */
function memberType(container: Typed, key: Typed): Typed {
  const { type, children = [] } = container;
  if (type === "map") return typeOf(children[1]);
  if (type === "list" && key.type !== "string") return elementOf(container);
  const name = type === "struct" ? textOfConstant(key) : undefined;
  if (name !== undefined) return typeOf(fieldNamed(container, name));
  const advice = type === "list" ? "a position, as in x[1]. UNNEST gives them all" : "a constant name, as in x.name";
  throw usageError(`A member of a ${typeText(container)} is chosen by ${advice}.`);
}

/** JSON with no shape gives text. */
function resultType([container, key]: readonly Typed[]): Typed {
  if (container.type !== "json") return memberType(container, key);
  return container.shape ? jsonMemberType(memberType(container.shape, key)) : { type: "string" };
}

function listElement({ type }: Call): Kernel {
  return ([lists, positions], count) => {
    const { values, nulls } = asNumbers(positions);
    const indexes = new Int32Array(count);
    for (let i = 0; i < count; i++) indexes[i] = nulls?.[i] || Math.abs(values[i]) >= 2 ** 31 ? -1 : values[i] - 1;
    return elementsAt(asBytes(lists), type, sequence(0, count), indexes);
  };
}

function structField({ args: [struct, name] }: Call): Kernel {
  const { children = [] } = struct;
  const position = children.indexOf(fieldNamed(struct, String(constantOf(name))));
  return ([structs]) => fieldAt(asBytes(structs), children, position);
}

function mapValue(call: Call): Kernel {
  const [map, { type }] = call.args;
  return perValue(call, (bytes: Uint8Array, key: Value) => {
    const wanted = valueText(key, type);
    return pairsOf(membersOf(bytes, map)).find(([each]) => valueText(each, type) === wanted)?.[1] ?? null;
  });
}

/** As PostgreSQL's `->`: positions count from 0, or from -1 at the end. */
function jsonAt(json: string, key: string | Integer): string | undefined {
  if (typeof key === "string") return jsonMembers(json).get(key);
  return isJsonArray(json) ? jsonElements(json).at(Number(key)) : undefined;
}

/** A map whose keys repeat is kept as a list of pairs. */
function jsonMapValue(json: string, key: string): string | undefined {
  if (!isJsonArray(json)) return jsonAt(json, key);
  const pairs = jsonElements(json).map((pair) => [...jsonMembers(pair).values()]);
  return pairs.find(([each]) => jsonText(each) === key)?.[1];
}

function jsonFinder({
  name,
  args: [{ shape }, key],
}: Call): (json: string, key: string | Integer) => string | undefined {
  if (shape?.type === "list")
    return (json, position) => (Number(position) > 0 ? jsonAt(json, Number(position) - 1) : undefined);
  if (shape?.type === "map") return (json, value) => jsonMapValue(json, valueText(value, key.type));
  if (shape) {
    const field = fieldNamed(shape, String(constantOf(key)));
    return (json) => jsonAt(json, field.name);
  }
  if (name !== "field") return jsonAt;
  return (json, wanted) => {
    const members = jsonMembers(json);
    const alike = namesLike(String(wanted), [...members.keys()]);
    return alike.length === 1 ? members.get(alike[0]) : undefined;
  };
}

function jsonMember(call: Call): Kernel {
  const find = jsonFinder(call);
  const read = fromJson(call);
  if (!read) throw usageError(`A member of type ${typeText(call)} cannot be taken out of JSON. Use -> instead.`);
  return perValue(call, (json: string, key: string | Integer) => read(find(json, key) ?? "null"));
}

function member(parameters: Signature["parameters"], kernel: (call: Call) => Kernel): ScalarOverload {
  return safe({ parameters, result: resultType, kernel });
}

function arrows(result: "json" | "string", read: (json: string) => Value): ScalarOverload[] {
  const apply = (json: string, key: string | Integer): Value => {
    const found = jsonAt(json, key);
    return found === undefined ? null : read(found);
  };
  return [safe(plain(["json", "string"], result, apply)), safe(plain(["json", "int64"], result, apply))];
}

export const MEMBERS: readonly ScalarEntry[] = [
  entry(
    "subscript",
    "A list's element from 1, or a map's value, written `x[key]`. It is null where there is none.",
    ["(array['a', 'b'])[2]", "b"],
    member(["list", "int64"], listElement),
    member(["struct", "string"], structField),
    member(["map", "any"], mapValue),
    member(["json", "int64"], jsonMember),
    member(["json", "any"], jsonMember),
  ),
  entry(
    "field",
    "A field of a struct or of JSON, written `x.name`. JSON whose file gives no types gives text.",
    [`('{"a": {"b": 7}}'::json).a.b`, "7"],
    member(["struct", "string"], structField),
    member(["map", "string"], mapValue),
    member(["json", "string"], jsonMember),
  ),
  entry(
    "->",
    "A member of JSON as JSON, by its key or its position from 0.",
    [`'{"a": [1, 2]}'::json -> 'a'`, "[1, 2]"],
    ...arrows("json", (json) => json),
  ),
  entry("->>", "The same as text.", [`'["a", "b"]'::json ->> 1`, "b"], ...arrows("string", jsonText)),
];
