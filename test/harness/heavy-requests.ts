/** Requests that are as large, deep or explosive as the stated limits allow, or just past them. `scale` is from 0 to 1. */
const list = (count: number, item: (i: number) => string, between = ", ") =>
  Array.from({ length: Math.ceil(count) }, (_, i) => item(i)).join(between);
const nested = <T>(depth: number, first: T, wrap: (inner: T, i: number) => T): T =>
  Array.from({ length: Math.ceil(depth) }).reduce<T>((inner, _, i) => wrap(inner, i), first);
const T = "(values (1, 'a'), (2, 'b')) ";
const FROM = ` from ${T}t(k, s)`;
const LONG = "repeat(s, 60000000)";

export const HEAVY_SQL: Record<string, (scale: number) => string> = {
  "a long text": (f) => `select length('${"é".repeat(15e6 * f)}')`,
  "many tokens": (f) => `select 1 where 1 in (${"1,".repeat(7e6 * f)}1)`,
  "a long list": (f) => `select k${FROM} where k in (${list(450_000 * f, String)})`,
  "many rows": (f) => `select count(*) from (values ${list(150_000 * f, (i) => `(${i}, 'x')`)}) v`,
  "many computed rows": (f) =>
    `select count(*) from (values ${list(30_000 * f, (i) => `(ST_Buffer(ST_Point(${i}, 0), 1))`)}) v`,
  "many statements": (f) => list(200_000 * f, () => "select 1", ";"),
  "many columns": (f) => `select ${list(60_000 * f, (i) => `k + ${i} as c${i}`)}${FROM}`,
  "many stars": (f) => nested(40 * f, `select *${FROM}`, (inner) => `select *, * from (${inner}) q`),
  "many conditions": (f) => `select k${FROM} where ${list(60_000 * f, (i) => `(k = ${i} and s <> 'a${i}')`, " or ")}`,
  "many conjuncts": (f) => `select k${FROM} where ${list(100_000 * f, (i) => `k <> ${i + 5}`, " and ")}`,
  "many branches": (f) => `select case ${list(100_000 * f, (i) => `when k = ${i} then ${i}`, " ")} end${FROM}`,
  "many tables": (f) =>
    `select count(*) from ${T}t0(k, s) ${list(249 * f, (i) => `join ${T}t${i + 1}(k, s) on t${i + 1}.k = t${i >> 1}.k`, " ")}`,
  "many unions": (f) => list(900 * f, (i) => `select ${i}${FROM}`, " union "),
  "many subqueries": (f) =>
    `select ${list(1200 * f, (i) => `(select max(u.k) from ${T}u(k, s) where u.k < t.k + ${i})`)}${FROM}`,
  "many windows": (f) => `select ${list(5000 * f, (i) => `sum(k) over (partition by k + ${i})`)}${FROM}`,
  "many aggregates": (f) => `select ${list(20_000 * f, (i) => `count(distinct k + ${i})`)}${FROM}`,
  "many grouping sets": (f) => `select count(*)${FROM} group by cube (${list(12 * f, (i) => `k + ${i}`)})`,
  "many sort keys": (f) => `select k${FROM} order by ${list(50_000 * f, (i) => `k + ${i}`)}`,
  "doubling columns": (f) =>
    nested(95 * f, `select k::float as k${FROM}`, (inner) => `select k + k as k from (${inner}) q where k > 0`),
  "doubling WITH queries": (f) =>
    `with w0 as (select k${FROM}), ${list(60 * f, (i) => `w${i + 1} as not materialized (select a.k from w${i} a join w${i} b using (k))`)} select count(*) from w${Math.ceil(60 * f)}`,
  "doubling BETWEEN": (f) =>
    `select ${list(2000 * f, () => nested(16, "k > 0", (inner) => `(${inner}) between false and true`))}${FROM}`,
  "deep correlation": (f) =>
    `select k from ${T}t0(k, s) where ${nested(60 * f, "true", (inner) => `exists (select from ${T}u(k, s) where u.k >= t0.k and (u.k = 7 or ${inner}))`)}`,
  "large constants": (f) => `select ${list(3000 * f, (i) => `length(repeat('x', ${6e7 + i}))`)} limit 0`,
  "slow constants": (f) =>
    `select ${list(300 * f, (i) => `repeat('a', ${9e5 + i}) like '%' || repeat('_a', 9000) || 'b%'`)} limit 0`,
  "a large pattern": (f) => `select s ~ '${"(a{1,30}|b){1,30}".repeat(5000 * f)}'${FROM} limit 0`,
  "a large shape": (f) =>
    `select ST_Area(ST_GeomFromText('POLYGON((0 0,${list(400_000 * f, (i) => `${i} ${i % 2}`, ",")},0 0))'))`,
  ...Object.fromEntries(
    [
      `replace(${LONG}, s, ${LONG})`,
      `replace(${LONG}, s, '')`,
      `concat(${list(12, () => LONG)})`,
      list(12, () => LONG, " || "),
      `array[${list(40, (i) => `repeat(s, ${6e7 + i})`)}]::text`,
      `reverse(${LONG} || '🗺')`,
      `upper(${LONG} || 'ß')`,
      `initcap(repeat(s || ' ', 30000000))`,
      `trim(${LONG})`,
      `left(${LONG} || '🗺', -1)`,
      `split_part(${LONG}, s, -1)`,
      `array_to_string(string_to_array(${LONG}, null), '')`,
      `regexp_replace(repeat(s, 30000), s, repeat(s, 30000), 'g')`,
      `encode(${LONG}::bytea, 'hex')`,
      `array_agg(${LONG})::text`,
      `array_to_string(array(select generate_series(1, 100000)), ${LONG})`,
      `(select string_agg(repeat('x', 1000000), '') from generate_series(1, 5000))`,
      `('[' || repeat('[],', 20000000 + k) || '1]')::json::text`,
      `ST_AsText(ST_Segmentize(ST_MakeLine(ST_Point(0, 0), ST_Point(k, 1)), 1e-9))`,
      `ST_AsText(ST_Buffer(ST_Point(k, 1), 1, 100000000))`,
    ].map((value) => [value.slice(0, 60), () => `select length(${value})${FROM}`]),
  ),
};

const sql = (text: string) => ({ sql: { text } });
const TABLE = sql(`select k, s, ST_Point(k, k) as geometry${FROM}`);

export const HEAVY_PLANS: Record<string, (scale: number) => object> = {
  "a tree of joins": (f) => nested<object>(8 * f, TABLE, (left) => ({ join: { left, right: left } })),
  "long filters": (f) =>
    nested<object>(40 * f, TABLE, (input) => ({ filter: { input, condition: `k in (${list(400_000, String)})` } })),
  "many projected columns": (f) => ({ project: { input: TABLE, columns: Array(Math.ceil(2e6 * f)).fill("k + 1") } }),
  "many named tables": (f) => ({
    sql: {
      text: "select 1",
      tables: Object.fromEntries(Array.from({ length: 200_000 * f }, (_, i) => [`t${i}`, TABLE])),
    },
  }),
  "many empty messages": (f) => ({ sql: { text: "select $1", parameters: Array(Math.ceil(3e6 * f)).fill({}) } }),
};
