/** Runs a call on every geometry or pair, here and in PostGIS, and says where the results differ. */
import { partsOf } from "../../services/core/geometry/parts.js";
import { canonicalWkb } from "../../services/core/geometry/wkb.js";
import { formatWkt } from "../../services/core/geometry/wkt.js";
import { GEOMETRIES, PAIRED } from "./geometries.js";

/** Each failure of ours takes a query, so only so many of PostGIS's are tried. */
const FAILURES_TRIED = 6;
const FAILED = "an error";

const quoted = (text) => (text === null ? "null" : `'${text.replaceAll("'", "''")}'`);
const shapeOf = (name) => `${quoted(GEOMETRIES[name])}::geometry`;

const SINGLES = Object.keys(GEOMETRIES).map((name) => [name]);
const PAIRS = PAIRED.flatMap((a) => PAIRED.map((b) => [a, b]));

function tableOf(rows) {
  const values = rows.map(({ id, names }) => `(${id}, ${names.map(shapeOf)})`);
  return `(values ${values}) as shapes (id, ${rows[0].names.length === 1 ? "g" : "a, b"})`;
}

/** Lets one query give each row's result or its failure. */
export const SETUP = `
  create function attempt(call text, g geometry, a geometry, b geometry) returns text language plpgsql as $$
  declare result text;
  begin
    execute 'select (' || call || ')::text from (select $1 as g, $2 as a, $3 as b) as shapes' into result using g, a, b;
    return result;
  exception when others then return '${FAILED}: ' || sqlerrm;
  end $$;
  set client_min_messages = error`;

function parsed(text, type) {
  if (text === null || text.startsWith(FAILED)) return text;
  if (type === "geometry" || type === "geography") {
    const { wkb, srid } = canonicalWkb(Buffer.from(text.slice(2), "hex"));
    return { srid, wkb, parts: partsOf(wkb) };
  }
  return type === "double precision" ? Number(text) : text;
}

const isClose = (a, b) => Object.is(a, b) || Math.abs(a - b) <= 1e-9 * Math.max(1, Math.abs(b));

function areClose(a, b) {
  if (typeof a === "number" && typeof b === "number") return isClose(a, b);
  if (a === null || b === null || typeof a !== "object" || typeof b !== "object") return a === b;
  return (
    Object.keys(a).length === Object.keys(b).length &&
    Object.keys(a).every((key) => key === "wkb" || areClose(a[key], b[key]))
  );
}

const keyOf = (value) =>
  JSON.stringify(value, (_, own) => (typeof own === "number" ? own.toFixed(7).replace(/^-(0\.0+)$/, "$1") : own));
const sorted = (list) => list.toSorted((a, b) => (keyOf(a) < keyOf(b) ? -1 : 1));

/** The same for any order of members and holes, and any start and direction of a path. */
function ordered(parts) {
  const paths = parts.paths.map((path) => {
    const isRing = path.length > 3 && keyOf(path[0]) === keyOf(path.at(-1));
    const starts = isRing ? path.slice(1).map((_, i) => [...path.slice(i, -1), ...path.slice(0, i + 1)]) : [path];
    return sorted(starts.flatMap((one) => [one, one.toReversed()]))[0];
  });
  return {
    ...parts,
    paths: [...paths.slice(0, 1), ...sorted(paths.slice(1))],
    members: sorted(parts.members.map(ordered)),
  };
}

export const areAlike = (a, b) => areClose(ordered(a), ordered(b));

export const hasFailed = (value) => typeof value === "string" && value.startsWith(FAILED);

export interface Difference {
  names: string[];
  ours: unknown;
  theirs: unknown;
  /** Whether only the order of members or vertices differs. */
  isOrder: boolean;
  text: string;
}

const textOf = (value) =>
  value?.wkb
    ? `${value.srid || ""} ${formatWkt(new DataView(value.wkb.buffer, value.wkb.byteOffset), 0)}`
    : String(value);

export async function differencesOf(
  call: string,
  geo,
  postgis,
): Promise<{ differences: Difference[]; answered: number }> {
  const rows = (/\ba\b/.test(call) ? PAIRS : SINGLES).map((names, id) => ({ id, names }));
  const table = tableOf(rows);
  const [{ type }] = await postgis.query(
    `select pg_typeof(${call})::text as type from (select) as one left join ${table} on false`,
  );
  const written = type.startsWith("geo") ? `ST_AsEWKB((${call})::geometry)` : call;
  const given = rows[0].names.length === 1 ? "g, null, null" : "null, a, b";
  const answers = await postgis.query(`select attempt($1, ${given}) as text from ${table} order by id`, [written]);
  const theirs = answers.map(({ text }) => parsed(text, type));

  const ours = new Map();
  async function ask(some) {
    try {
      for (const { id, text } of await geo
        .sql(`select id, (${written})::text as text from ${tableOf(some)}`)
        .collect({ onWarning() {} }))
        ours.set(id, parsed(text, type));
    } catch (error) {
      if (error.code !== "bad-input") throw error;
      if (some.length === 1) ours.set(some[0].id, `${FAILED}: ${error.message}`);
      else for (const half of [some.slice(0, some.length >> 1), some.slice(some.length >> 1)]) await ask(half);
    }
  }

  const answered = rows.filter(({ id }) => !hasFailed(theirs[id]));
  const failures = [
    ...new Map(rows.filter(({ id }) => hasFailed(theirs[id])).map((row) => [theirs[row.id], row])).values(),
  ];
  for (const some of [answered, ...failures.slice(0, FAILURES_TRIED).map((row) => [row])])
    if (some.length > 0) await ask(some);

  const differences = rows.flatMap(({ id, names }) => {
    const [mine, other] = [ours.get(id), theirs[id]];
    if (!ours.has(id) || areClose(mine, other) || (hasFailed(mine) && hasFailed(other))) return [];
    const isOrder =
      Boolean(mine?.parts && other?.parts) && mine.srid === other.srid && areAlike(mine.parts, other.parts);
    return {
      names,
      ours: mine,
      theirs: other,
      isOrder,
      text: `${names.join(" & ")}: ${textOf(mine)}  <>  ${textOf(other)}`,
    };
  });
  return { differences, answered: answered.length };
}
