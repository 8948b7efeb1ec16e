/** Aggregate calls, groupings and window calls. */
import type { Choices } from "./choices.js";
import { column, condition, scalarType, value } from "./expressions.js";
import { ofType, type Scope, type Term, type Type } from "./scope.js";

const DIRECTIONS = ["", " DESC", " NULLS FIRST", " DESC NULLS LAST"];

export function directed(choices: Choices, key: string): string {
  return key + choices.pick(DIRECTIONS);
}

/** `over` follows the call of a window. Sums and means are cast, so that what is computed from them stays exact. */
export function aggregate(parent: Choices, outside: Scope, type: Type, over = ""): Term {
  const choices = parent.fork();
  // An aggregate of only outer columns would belong to the outer query.
  const scope = { ...outside, outer: [], depth: choices.chance(0.15) ? outside.depth : 0 };
  const plain = { ...scope, terms: scope.terms.filter(({ isLocal }) => !isLocal) };
  const filter = choices.chance(0.15) ? ` FILTER (WHERE ${condition(choices, plain, 1)})` : "";
  const distinct = !over && choices.chance(0.2) ? "DISTINCT " : "";
  const call = (name: string, of: Type) => `${name}(${distinct}${value(choices, scope, of, 1)})${filter}${over}`;
  const isNumber = type === "integer" || type === "double";
  const text = () => column(choices, scope, "text");
  const sql = choices.oneOf([
    [type === "integer" ? 3 : 0, () => `count(*)${filter}${over}`],
    [type === "integer" ? 2 : 0, () => call("count", scalarType(choices, scope.terms))],
    [type === "boolean" ? 0 : 3, () => call(choices.pick(["min", "max"]), type)],
    [isNumber ? 3 : 0, () => call("sum", type) + (type === "integer" ? "::bigint" : "")],
    [type === "double" ? 2 : 0, () => `floor(${call("avg", choices.pick(["double", "integer"]))} * 8)::float8`],
    [type === "boolean" ? 1 : 0, () => call(choices.pick(["bool_or", "bool_and"]), type)],
    [
      type === "text" && !over ? 1 : 0,
      () => {
        const part = text();
        return `string_agg(${distinct}${part}, ',' ORDER BY ${directed(choices, part)})${filter}`;
      },
    ],
  ]);
  return { sql, type, isLocal: true };
}

export interface Grouping {
  /** The keys, and calls of `grouping()`. */
  readonly terms: readonly Term[];
  /** What follows `GROUP BY`. */
  readonly sql: string;
}

export function grouping(parent: Choices, scope: Scope): Grouping {
  const choices = parent.fork();
  const columns = scope.terms.filter(({ type, isLocal }) => !isLocal && type !== "geometry");
  if (columns.length === 0) return { terms: [], sql: "" };
  const coarse = columns.filter(({ sql }) => !sql.endsWith(".id"));
  const pick = (key: Choices) => key.pick(coarse.length > 0 && key.chance(0.8) ? coarse : columns);
  const keys = [...new Set(choices.several(1, 3, pick, 0.3))];
  const list = keys.map(({ sql }) => sql).join(", ");
  const sets = (sql: string): Grouping => {
    const level: Term = { sql: `grouping(${list})`, type: "integer", isLocal: true };
    return { terms: [...keys, level], sql };
  };
  // Grouping sets are refused in a correlated subquery.
  const uncorrelated = scope.outer.length > 0 ? 0 : 1;
  const numbers = ofType(columns, "integer");
  return choices.oneOf([
    [8, () => ({ terms: keys, sql: list })],
    [
      numbers.length && 2,
      () => {
        const key: Term = { sql: `(${choices.pick(numbers).sql} % 2)`, type: "integer", isLocal: true };
        return { terms: [key, ...keys.slice(1)], sql: [key, ...keys.slice(1)].map(({ sql }) => sql).join(", ") };
      },
    ],
    [uncorrelated * 2, () => sets(`ROLLUP (${list})`)],
    [uncorrelated / 2, () => sets(`CUBE (${list})`)],
    [uncorrelated / 2, () => sets(`GROUPING SETS ((${list}), (${keys[0].sql}), ())`)],
  ]);
}

const FRAMES = [
  "UNBOUNDED PRECEDING",
  "BETWEEN 1 PRECEDING AND CURRENT ROW",
  "BETWEEN 2 PRECEDING AND 1 FOLLOWING",
  "BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING",
  "BETWEEN 1 FOLLOWING AND 3 FOLLOWING",
  "BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING",
  "BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING",
  "CURRENT ROW",
];
const EXCLUSIONS = [" EXCLUDE CURRENT ROW", " EXCLUDE GROUP", " EXCLUDE TIES"];

/**
 * Calls that see a row's position are ordered by the whole `identity`, and all in one way: two orders could number
 * identical rows differently.
 */
export function windows(parent: Choices, outside: Scope, identity: readonly string[]): Term[] {
  const choices = parent.fork();
  const scope = { ...outside, outer: [], depth: 0 };
  const key = (from: Choices, type = scalarType(from, scope.terms)) => value(from, scope, type, 1);
  const partition = (from: Choices) => {
    const keys = from.several(0, 2, key, 0.4);
    return keys.length > 0 ? `PARTITION BY ${keys.join(", ")} ` : "";
  };
  const frame = (from: Choices, unit: string) =>
    ` ${unit} ${from.pick(FRAMES)}${from.chance(0.15) ? from.pick(EXCLUSIONS) : ""}`;
  const total = `${partition(choices)}ORDER BY ${[directed(choices, key(choices)), ...identity].join(", ")}`;

  const make = (call: Choices): Term => {
    const type = scalarType(call, scope.terms);
    const term = (sql: string, of = type): Term => ({ sql, type: of, isLocal: true });
    const peers = (of?: Type) => `${partition(call)}ORDER BY ${directed(call, key(call, of))}`;
    const over = (window: string) => aggregate(call, scope, type, ` OVER (${window.trim()})`);
    const offset = () => call.pick(["", ", 2", ", 0"]);
    const rows = () => total + (call.chance(0.7) ? frame(call, "ROWS") : "");
    return call.oneOf([
      [3, () => term(`row_number() OVER (${total})`, "integer")],
      [3, () => term(`${call.pick(["rank", "dense_rank"])}() OVER (${peers()})`, "integer")],
      [1, () => term(`floor(${call.pick(["percent_rank", "cume_dist"])}() OVER (${peers()}) * 8)`, "double")],
      [1, () => term(`ntile(${call.between(2, 4)}) OVER (${total})`, "integer")],
      [2, () => term(`${call.pick(["lag", "lead"])}(${key(call, type)}${offset()}) OVER (${total})`)],
      [2, () => term(`${call.pick(["first_value", "last_value"])}(${key(call, type)}) OVER (${rows()})`)],
      [0.5, () => term(`nth_value(${key(call, type)}, 2) OVER (${rows()})`)],
      [2, () => over(partition(call))],
      [2, () => over(peers())],
      [3, () => over(rows())],
      [2, () => over(peers(call.pick(["integer", "double"])) + frame(call, "RANGE"))],
      [1, () => over(peers() + frame(call, "GROUPS"))],
    ]);
  };
  return choices.several(1, 3, make, 0.35);
}
