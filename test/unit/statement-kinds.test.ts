import { parse } from "libpg-query";
import { expect, test } from "vitest";
import { statementKinds } from "../../services/client/statements.js";

/** The kinds by PostgreSQL's own parser. */
async function parsedKinds(text) {
  return (await parse(text)).stmts.map(({ stmt }) => {
    if (stmt.ExplainStmt) return "explain";
    return (stmt.SelectStmt && !stmt.SelectStmt.intoClause) || stmt.VariableShowStmt ? "query" : "effect";
  });
}

test.each([
  "select 1",
  " ;; (SELECT 1) union (select 2);; VALUES (1); table t; show tables;",
  "select 'a; drop table t', 'it''s; into' from t; drop table t",
  String.raw`select E'\'; drop table t; --', '\'; drop table u`,
  'select 1 as "a;""into"; insert into t values (1)',
  "select $$; drop table t; $$, $a$ $$; $b$; $a$, a$b$, $1; create table t as select $2",
  "-- drop table t;\nselect 1 /* ; /* nested; */ drop table t; */ ; -- it's\ncopy t to 'a'",
  "with a as (select 1) insert into t select * from a; select 1 into u",
  "select t.into, 1 as into, into_x, éinto from t",
  "explain analyze create table t as select 1; EXPLAIN select 1",
])("the client sorts the statements of %j as PostgreSQL does", async (text) => {
  expect(statementKinds(text)).toEqual(await parsedKinds(text));
});

test("a no-break space parts words, as it does for the driver", () => {
  expect(statementKinds("select\u00a01; select 1\u3000into\u00a0t")).toEqual(["query", "effect"]);
});
