import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { LON_LAT } from "../../services/core/columns/schema.js";
import { bindPlan, parseScript } from "../../services/driver/sql/bind.js";
import { outerColumnsOf } from "../../services/driver/sql/context/correlation.js";
import { memorySources, nodesOf } from "./memory-sources.js";

const LONG = "n".repeat(70);
const DATASETS = {
  trips: { id: "int64", fare: "double", Kind: "string", seen: "timestamp", geometry: "geometry" },
  zones: { id: "int32", name: "string", geometry: "geometry" },
  "Odd-Names": { ab: "int32", AB: "string", [`${LONG}a`]: "int32", [`${LONG}b`]: "date" },
  Fares: { id: "int64", amount: "double" },
};

const sqlOf = (text, more = {}) => ({
  text,
  tables: {},
  parameters: [],
  folder: "/data",
  statement: 0,
  name: "",
  strategy: "JOIN_STRATEGY_UNSPECIFIED",
  unoptimized: false,
  ...more,
});

async function bindLast(text, more = {}, sources = memorySources(DATASETS, LON_LAT)) {
  return (await parseScript(sqlOf(text, more), sources)).at(-1).bind();
}

const failureOf = (promise) =>
  promise.then(
    () => expect.unreachable("It was accepted."),
    (error) => error,
  );
const namesOf = async (text) => (await bindLast(text)).query.columns.map(({ name }) => name).join(" ");
const nodesIn = async (text, kind) => nodesOf((await bindLast(text)).query.plan).filter((node) => node.kind === kind);

describe("a mistake is shown with a caret", () => {
  // The caret belongs under the character after the ▸.
  test.each([
    ["select ▸frae from trips", 'Did you mean "fare"?'],
    ["select 'éß', ▸frae from trips", 'Did you mean "fare"?'],
    ["select 'éß' from ▸from", '"from" is not expected'],
    ["select 1 +▸", "ends too early"],
    ["select ▸'open", "not closed"],
    ["select * from ▸trps", 'Did you mean "trips"?'],
    ["select * from 'a/b.csv' where ▸x > 1", 'There is no column "x"'],
    ["describe select ▸x from zones", 'There is no column "x"'],
    ["create or replace table t as select ▸x", 'There is no column "x"'],
    ["select * from ▸trips.parquet", "single quotes"],
    ["select ▸tirps.id from trips", 'Did you mean "trips"?'],
    ["select ▸id from trips, zones", "ambiguous"],
    ['select ▸Ab from "Odd-Names"', 'could be "ab" or "AB"'],
    ['select ▸"kind" from trips', 'Did you mean "Kind"?'],
    ["select ▸st_aera(geometry) from zones", "Did you mean st_area?"],
    ["select ▸cuont(*) from zones", "Did you mean count?"],
    ["select kind ▸> 1 from trips", "text and integer"],
    ["select ▸fare, count(*) from trips", '"fare" is not a group key'],
    ["select (select ▸t.fare) from trips t group by id", '"fare" is not a group key'],
    ["select 1 from trips where ▸count(*) > 1", "HAVING"],
    ["select 1 from trips where ▸rank() over () > 1", "cannot be in WHERE"],
    ["select sum(▸max(fare)) from trips", "inside another aggregate"],
    ["select count(*) from trips group by ▸1", "cannot be in GROUP BY"],
    ["select id from trips order by ▸2", "has 1 column"],
    ["select distinct id from trips order by ▸fare", "must be in the select list"],
    ["select distinct on (▸id) id from trips order by fare", "DISTINCT ON"],
    ["select ▸(select id, name from zones)", "one column"],
    ["select 1 union select ▸1, 2", "has 2 columns"],
    ["values (1), (▸1, 2)", "has 2 values"],
    ["select 1 from trips, ▸trips", "Two tables"],
    ["select 1 from trips t, (select ▸t.id) s", "LATERAL"],
    ["select 1 from trips t right join lateral (select ▸t.id) s on true", "cannot name columns of the left"],
    ["select 1 from trips join ▸zones using (name)", "on the left side"],
    ["select 1 limit ▸-1", "negative"],
    ["select 1 limit ▸(select 1)", "constant"],
    ["select sum(id) over (order by id range ▸1.5 preceding) from trips", "must be bigint"],
    ["select sum(id) over ▸v from trips window w as ()", 'There is no window "v"'],
    ["select ▸$1", "no value for $1"],
    ["select * from read('a.csv', ▸delimter => ';')", 'Did you mean "delimiter"?'],
    ["insert into zones (▸nmae) values ('a')", 'Did you mean "name"?'],
    ["insert into zones values (▸'a')", '"a"'],
    ["insert into ▸fares values (1, 2, 3)", "3 values"],
    ["drop table zones, ▸zone", 'Did you mean "zones"?'],
  ])("%s", async (marked, message) => {
    const text = marked.replace("▸", "");
    const { code, message: all } = await failureOf(bindLast(text));
    const [first, ...rest] = all.split("\n");
    expect(code).toMatch(/usage|not-found/);
    expect(first).toContain(message);
    expect(rest).toEqual([`Line 1: ${text}`, `${" ".repeat(8 + marked.indexOf("▸"))}^`]);
  });

  test("the line is that of the file, cut around the place, and holds no control characters", async () => {
    const text = `select 1;\r\n-- é\nselect '${"x".repeat(500)}\u001b[2J', frae, '${"y".repeat(500)}' from trips`;
    const [, line, caret] = (await failureOf(bindLast(text, { name: "q.sql" }))).message.split("\n");
    expect(line).toMatch(/^q\.sql line 3: \.\.\.x+\\u001b\[2J', frae, 'y+\.\.\.$/);
    expect(line.length).toBeLessThan(160);
    expect(caret.indexOf("^")).toBe(line.indexOf("frae"));
  });
});

describe("what is not supported is refused by name", () => {
  test.each([
    ["with recursive r as (select 1) select * from r", "WITH RECURSIVE"],
    ["with d as (delete from trips returning id) select 1", "changes a table"],
    ["select * into t from trips", "SELECT INTO"],
    ["select * from trips for update", "FOR UPDATE"],
    ["select * from trips tablesample system (1)", "TABLESAMPLE"],
    ["select * from rows from (unnest(array[1]))", "ROWS FROM"],
    ["select * from read_parquet('a')", "read('path')"],
    ["select * from 'ftp://example.com/a.csv'", "ftp://"],
    ['select kind collate "C" from trips', "COLLATE"],
    ["select kind similar to 'a' from trips", "SIMILAR TO"],
    ["select id from trips order by id using <", "USING"],
    ["select count(distinct id) over () from trips", "DISTINCT"],
    ["select interval '1 2' day to hour", "one unit"],
    ["select xmlconcat(null)", "XMLCONCAT"],
    ["select current_user", "CURRENT_USER"],
    ["select trips from trips", "whole row"],
    ["update trips set id = 1", "UPDATE"],
    ["create or replace view v as select 1", "CREATE OR REPLACE VIEW"],
    ["create materialized view v as select 1", "CREATE MATERIALIZED VIEW"],
    ["create table t (a int)", "list of columns"],
    ["create temp table t as select 1", "TEMPORARY"],
    ["create table t as select 1 with no data", "WITH NO DATA"],
    ["insert into zones values (1) on conflict do nothing", "ON CONFLICT"],
    ["insert into zones values (1) returning id", "RETURNING"],
    ["drop table zones cascade", "CASCADE"],
    ["drop index i", "DROP INDEX"],
    ["copy zones from 'a.csv'", "COPY FROM"],
    ["copy zones to stdout", "STDOUT"],
    ["copy zones to program 'true'", "PROGRAM"],
    ["copy zones to 'a.csv' (delimiter ';')", "DELIMITER"],
    ["copy zones to 'a.csv' (header false)", "HEADER false"],
    ["explain (verbose) select 1", "VERBOSE"],
    ["show search_path", "SHOW SEARCH_PATH"],
  ])("%s", async (text, name) => {
    const { code, message } = await failureOf(bindLast(text));
    expect([code, message.split("\n")[0]]).toEqual(["usage", expect.stringContaining(name)]);
  });

  test("a later statement is refused before the first is bound", async () => {
    const sources = memorySources(DATASETS);
    await expect(parseScript(sqlOf("drop table zones; vacuum"), sources)).rejects.toThrow("VACUUM");
  });

  test("only one query can be the input of a method", async () => {
    const limited = (text) => bindPlan({ limit: { input: { sql: sqlOf(text) }, count: 1 } }, memorySources(DATASETS));
    await expect(limited("select 1; select 2")).rejects.toThrow("2 statements");
    await expect(limited("drop table zones")).rejects.toThrow("this is DROP TABLE");
  });

  test("deep nesting is a usage error, and the parser still works after it", async () => {
    const joins = Array.from({ length: 5000 }, (_, i) => `join zones z${i} on true`).join(" ");
    const doubling = Array.from(
      { length: 30 },
      (_, i) => `w${i + 1} as not materialized (table w${i} union table w${i})`,
    );
    for (const text of [
      `select ${"(".repeat(50_000)}1${")".repeat(50_000)}`,
      `select ${"1 + ".repeat(50_000)}1`,
      `select ${"case when true then ".repeat(5000)}1${" end".repeat(5000)}`,
      `select 1${" union select 1".repeat(50_000)}`,
      `select 1 from zones ${joins}`,
      `select 1 from ${Array.from({ length: 5000 }, (_, i) => `zones z${i}`)}`,
      `select ${Array(2000).fill("(select 1)")}`,
      `with w0 as (select 1), ${doubling} table w30`,
    ]) {
      const { code, message } = await failureOf(bindLast(text));
      expect([code, message], text.slice(0, 40)).toEqual(["usage", expect.stringMatching(/nested|too many/)]);
    }
    expect(await namesOf("select 1 as one")).toBe("one");
  });

  test("any run of tokens binds to a plan with no loose column, or is a usage error", async () => {
    const phrases =
      "id|fare|t.id|z.name|1|'a'|null|*|,|+|=|and|not|count(*)|sum(fare)|rank() over (order by id)|unnest(array[id])|" +
      "(select max(id) from zones)|exists (select 1 from zones z where z.id = t.id)|in (select id from zones)|" +
      "(select sum(t.id))|grouping(id)|rollup (id)|where|group by|having|order by|limit|distinct|as x|x|" +
      "left join zones z on|join zones z using (id)|union select 1";
    const run = fc.array(fc.constantFrom(...phrases.split("|")), { maxLength: 4 }).map((words) => words.join(" "));
    await fc.assert(
      fc.asyncProperty(run, run, async (list, rest) => {
        await bindLast(`select ${list} from trips t ${rest}`).then(
          ({ query }) => expect(outerColumnsOf(query.plan)).toEqual([]),
          (error) => expect(error.code, error.stack).toMatch(/usage|not-found/),
        );
      }),
      { seed: 1, numRuns: 3000 },
    );
  });
});

describe("names", () => {
  test("results have PostgreSQL's names, made unique", async () => {
    const list =
      "kind, 1, 1::int, id::text, count(*) over (), (select name from zones), exists (select), array[1], 2 as Two, id, id_2";
    expect(await namesOf(`select ${list} from trips, (select 1 as id_2) s`)).toBe(
      "Kind ?column? int4 id count name exists array two id_3 id_2",
    );
  });

  test("a name is found as it was typed, however long", async () => {
    const { query } = await bindLast(`select AB, o.ab, ${LONG}b from public."Odd-Names" o, FARES`);
    expect(query.columns.map(({ type }) => type)).toEqual(["string", "int32", "date"]);
  });

  test("a WITH query hides a given table, which hides a stored one", async () => {
    const tables = { Zones: { dataset: "Fares" } };
    const second = async (text) => (await bindLast(text, { tables })).query.columns[1].name;
    expect(await second("table zones")).toBe("amount");
    expect(await second("table public.zones")).toBe("name");
    expect(await second("with zones as (select 1, 2 as b) table zones")).toBe("b");
  });

  test("quoted text is a path only where a table is due", async () => {
    const sources = memorySources(DATASETS);
    const text = `select trim('x' from 'xa'), 'b' is distinct from 'c', 'd', extract(year from '2020-01-01'::date)
      from 'a/*.csv' a join ('/b.csv' cross join 's3://c/c') on 'e' in ('f', 'g'), '../d.csv', (values ('h'), ('i')) v,
      read('e.txt', x => 'lng', skip_bad_rows => true) where b.id in (select id from 'f') order by 'j' || 1, 'k' || 2`;
    await bindLast(text, {}, sources);
    const paths = ["/data/a/*.csv", "/b.csv", "s3://c/c", "/d.csv", "/data/e.txt", "/data/f"];
    expect(sources.reads.map(({ files }) => files[0].path)).toEqual(paths);
    expect(sources.reads[4].options).toMatchObject({ x: "lng", skipBadRows: true });
  });
});

describe("plans", () => {
  test("a WITH query is shared only if it is used twice and names no outer column", async () => {
    const start = "with z as (select id from zones), unused as (table z)";
    expect(await nodesIn(`${start} table z`, "shared")).toEqual([]);
    const [a, b] = await nodesIn(`${start} select 1 from z a, z b`, "shared");
    expect(a.definition).toBe(b.definition);
    const correlated = "select (with z as (select t.id) select 1 from z a, z b) from trips t";
    expect(await nodesIn(correlated, "shared")).toEqual([]);
  });

  test("a subquery is lateral only if it names an outer column, at any depth", async () => {
    const text = "select (select 1), (select (select t.id) from zones) from trips t";
    expect((await nodesIn(text, "join")).map(({ lateral }) => lateral)).toEqual([true, false, true]);
  });

  test("a parameter is a value", async () => {
    const parameters = [{ value: { text: "'; drop table zones --" }, type: "FIELD_TYPE_UNSPECIFIED" }];
    const { query } = await bindLast("select $1", { parameters });
    expect(query.plan.columns[0].expression).toEqual({
      kind: "literal",
      type: "string",
      value: "'; drop table zones --",
    });
    await expect(bindLast("select 1", { parameters })).rejects.toThrow("takes 0 parameters");
  });

  test("statements say what they change", async () => {
    const text = `create or replace table FARES as select 1; create table if not exists New as select 1;
      insert into zones (name) select kind from trips; drop table if exists public.Trips, gone; copy zones (name) to 'z' (format CSV, raw);
      show tables; explain analyze create or replace table t as select 1; explain (logical) select 1; describe zones`;
    const statements = await parseScript(sqlOf(text), memorySources(DATASETS, LON_LAT));
    expect(statements.map(({ writes }) => Number(writes)).join("")).toBe("111110100");
    expect(await Promise.all(statements.map((statement) => statement.bind()))).toMatchObject([
      { kind: "save", name: "Fares", mode: "replace" },
      { kind: "save", name: "new", mode: "create", ifNotExists: true },
      { mode: "append", query: { columns: [{ type: "int32" }, { name: "name" }, { crs: LON_LAT }] } },
      { kind: "drop", names: ["trips", "gone"], ifExists: true },
      { kind: "copy", path: "/data/z", options: { format: "csv", raw: true }, query: { columns: [{ name: "name" }] } },
      { kind: "show tables" },
      { kind: "explain", analyze: true, statement: { mode: "replace" } },
      { kind: "explain", analyze: false, logical: true },
      { kind: "query", query: { columns: [{ name: "column" }, { name: "type" }, { name: "crs" }] } },
    ]);
  });

  test("a join on keys shows a common key once, and needs no geometry", async () => {
    const join = (more) => {
      const sides = { left: { dataset: "Fares" }, right: { dataset: "zones" }, condition: null, partitions: 0 };
      const plan = { join: { ...sides, how: "JOIN_TYPE_FULL", strategy: "JOIN_STRATEGY_AUTO", ...more } };
      return bindPlan(plan, memorySources(DATASETS, LON_LAT));
    };
    const names = async (on) => (await join({ on })).columns.map(({ name }) => name).join(" ");
    expect(await names(["id"])).toBe("id amount name geometry");
    expect(await names(["amount = id"])).toBe("id amount id_right name geometry");
    await expect(join({ on: [] })).rejects.toThrow('need a column "geometry"');
    await expect(join({ on: ["id=name"] })).rejects.toThrow("cannot mix");
    const nearest = { predicate: "PREDICATE_UNSPECIFIED", metric: "METRIC_AUTO", nearest: 1 };
    await expect(join({ on: [], left: { dataset: "trips" }, condition: nearest })).rejects.toThrow("--how full");
  });
});
