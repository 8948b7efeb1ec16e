/** What `SET` changes. A setting that would change an answer is taken only at the value that geoshard keeps to. */
import { PgError, unsupported } from "./wire/errors.js";

/** By names in lower case. */
export type Variables = ReadonlyMap<string, string>;

/** Each with its value, and the ways to write it. */
const FIXED: Readonly<Record<string, readonly [string, RegExp]>> = {
  client_encoding: ["UTF8", /^'?(utf-?8|unicode|sql_ascii|auto)'?$/i],
  datestyle: ["ISO, MDY", /^iso\b/i],
  timezone: ["UTC", /^((etc\/)?(utc|gmt|zulu)|z|[+-]?0+(:00)?)$/i],
  intervalstyle: ["postgres", /^postgres$/i],
  bytea_output: ["hex", /^hex$/i],
  standard_conforming_strings: ["on", /^(on|true|yes|1)$/i],
  default_transaction_isolation: ["read committed", /^read (un)?committed$/i],
  transaction_isolation: ["read committed", /^read (un)?committed$/i],
};

/** These tune a server that we are not, or only label the session. */
const HARMLESS =
  /^(enable_\w+|jit\w*|\w+_cost|\w*work_mem|max_parallel_\w+|lock_timeout|idle_\w+_timeout|transaction_timeout|row_security|synchronize_seqscans|synchronous_commit|cursor_tuple_fraction|extra_float_digits|client_min_messages|application_name|\w+\.[\w.]+)$/;

const MOST_VARIABLES = 200;
const LONGEST_VALUE = 1000;

/** Told to the client at the start, and when they change. */
export const REPORTED = [
  "application_name",
  "client_encoding",
  "DateStyle",
  "IntervalStyle",
  "TimeZone",
  "standard_conforming_strings",
  "default_transaction_read_only",
];

export const DEFAULTS: Variables = new Map([
  ...Object.entries(FIXED).map(([name, [value]]): [string, string] => [name, value]),
  ["application_name", ""],
  ["search_path", '"$user", public'],
  ["statement_timeout", "0"],
  ["default_transaction_read_only", "off"],
]);

/** With no value, it is reset to what it is in `first`. */
export function withVariable(old: Variables, written: string, value: string | undefined, first: Variables): Variables {
  const name = written.toLowerCase();
  const kept = value === undefined ? first.get(name) : checked(name, value);
  const variables = new Map(old);
  if (kept === undefined) variables.delete(name);
  else variables.set(name, kept);
  if (variables.size > MOST_VARIABLES || name.length + (kept?.length ?? 0) > LONGEST_VALUE)
    throw new PgError("54000", `A session has at most ${MOST_VARIABLES} settings of ${LONGEST_VALUE} characters.`);
  return variables;
}

function checked(name: string, value: string): string {
  if (Object.hasOwn(FIXED, name)) {
    if (FIXED[name][1].test(value)) return FIXED[name][0];
    throw unsupported(`${name} is always ${FIXED[name][0]} in geoshard.`);
  }
  if (name === "default_transaction_read_only" || name === "transaction_read_only")
    return /^(on|true|yes|1)$/i.test(value) ? "on" : "off";
  if (name === "statement_timeout") timeoutOf(value);
  else if (name === "search_path") {
    if (!/\bpublic\b/.test(value)) throw unsupported("Every dataset is in the schema public. Keep it in search_path.");
  } else if (!HARMLESS.test(name)) throw unsupported(`The setting ${name} is not supported.`);
  return value;
}

const MILLISECONDS: Readonly<Record<string, number>> = { "": 1, ms: 1, s: 1e3, min: 6e4, h: 36e5, d: 864e5 };

/** In milliseconds, or 0 for none. */
export function timeoutOf(value = "0"): number {
  const [, amount, unit] = /^\s*(\d+(?:\.\d+)?)\s*(ms|s|min|h|d|)\s*$/.exec(value) ?? [];
  const milliseconds = Number(amount) * MILLISECONDS[unit];
  if (milliseconds < 2 ** 31) return milliseconds;
  throw new PgError("22023", "statement_timeout is a number of milliseconds, or one with a unit such as '30s'.");
}

/** Those of a startup packet. Drivers send their machine's time zone unasked, so they are only told that it is UTC. */
export function startingVariables(options: Variables): Variables {
  const flags = [...(options.get("options") ?? "").matchAll(/(?:-c\s*|--)([\w.-]+)=((?:\\.|\S)*)/g)];
  const given = [
    ...options,
    ...flags.map(([, name, value]) => [name.replaceAll("-", "_"), value.replace(/\\(.)/g, "$1")]),
  ];
  return given
    .filter(([name]) => !/^(user|database|options|timezone)$/i.test(name))
    .reduce((variables, [name, value]) => withVariable(variables, name, value, DEFAULTS), DEFAULTS);
}
