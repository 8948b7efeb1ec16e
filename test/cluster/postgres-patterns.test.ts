import { describe, expect, test } from "vitest";
import { NO_POSTGIS, useCluster, usePostgis } from "../harness/suite.js";

const list = (text) => text.trim().split(/\s*;\s+/);
const quoted = (texts) => texts.map((text) => `'${text}'`);
const each = (write, ...lists) =>
  lists
    .reduce((all, one) => all.flatMap((args) => one.map((value) => [...args, value])), [[]])
    .map((args) => write(...args));

const TIMES = list(
  "2024-02-29 08:05:09.123456; 1999-12-31 23:59:59; 2021-01-03 00:00; 2023-11-22 12:30; 0987-06-11 13:00",
).map((text) => `timestamp '${text}'`);
const CHANGES = list(
  "2024-03-10 02:30; 2024-03-10 07:00; 2024-11-03 01:30; 2024-11-03 06:00; 2024-10-27 00:30; 2024-07-01 12:00; 1975-01-01 00:00",
);
const TEXTS = quoted(["", "abc abd", "Évry 12-7", "a.b\nA.B", "aaab"]);

const GROUPS = {
  "to_char of times": each(
    (time, pattern) => `to_char(${time}, '${pattern}')`,
    TIMES,
    list(`
    YYYY-MM-DD HH24:MI:SS.MS US; Month MONTH month Mon MON|; FMMonth FMDD, FMDDth FMDDTH; Day DY dy FMDay; HH12 HH AM pm a.m. FMHH; YYY YY Y CC Q W WW DDD D J;
    IYYY-IW-ID; "Year" YYYY"T"SSSS AD; yyyy/mm/dd hh24:mi`),
  ),
  "to_char of numbers": each(
    (value, pattern) => `to_char(${value}, '${pattern}')`,
    list("0; 7; -7; 0.5; -0.004; 1234.565; -98765.4; 12345678; 9007199254740993"),
    list(`
    999; 00000; 9990.99; FM9,999.00; 99,999.9; FM999.99; S9999; 9999S; 99999MI; SG99999; 9999999999999999; "n=" 99999D9`),
  ),
  "reading times": list(`
    to_date('2024-02-29', 'YYYY-MM-DD'); to_date('20240229', 'YYYYMMDD'); to_date('5/1/99', 'MM/DD/YY'); to_date('05.01.24', 'DD/MM/YY');
    to_date('3 march 2020', 'DD Month YYYY'); to_date('Tue, 3rd Mar 2020', 'Dy, DDth Mon YYYY'); to_date('2024 060', 'YYYY DDD'); to_date('2024-07', 'YYYY-MM-DD');
    to_date('2460000', 'J'); to_date('2023-02-29', 'YYYY-MM-DD'); to_date('soon', 'YYYY'); to_date('2024-13-01', 'YYYY-MM-DD')`).concat(
    list(`
    '2024-01-31T08:30:05.25', 'YYYY-MM-DD"T"HH24:MI:SS.MS'; '1/2/2024 12:05 am', 'MM/DD/YYYY HH:MI AM'; '1/2/2024 12:05 PM', 'MM/DD/YYYY HH12:MI PM';
    '2024-01-31 08:30 -05:30', 'YYYY-MM-DD HH24:MI TZH:TZM'; '20240131083005', 'YYYYMMDDHH24MISS'; '2024-01-31  8:30:5.000123', 'YYYY-MM-DD HH24:MI:SS.US';
    '2024-01-31 13:00', 'YYYY-MM-DD HH:MI'; '2024-01-31 25:00', 'YYYY-MM-DD HH24:MI'`).map(
      (args) => `to_timestamp(${args})::timestamp`,
    ),
  ),
  "time zones": [
    ...each(
      (type, time, zone) => `(${type} '${time}' at time zone '${zone}')::timestamp`,
      ["timestamp", "timestamptz"],
      CHANGES,
      list("America/New_York; Europe/Paris; Asia/Kathmandu; UTC; PST; UTC+3"),
    ),
    ...list(`
      (timestamp '2024-07-01 12:00' at time zone 'UTC' at time zone 'Asia/Tokyo'); (timestamptz '2024-07-01 12:00' at time zone interval '-90 min');
      (date_trunc('day', timestamptz '2024-07-01 02:00' at time zone 'America/Chicago') at time zone 'America/Chicago')::timestamp;
      (select (t + '1 hour') at time zone 'Asia/Tokyo' from (values ('2024-07-01'::timestamp)) as v (t))::timestamp; now() at time zone 'Mars/Olympus'`),
  ],
  bins: [
    ...each(
      (time, step) => `date_bin('${step}', ${time}, timestamp '2001-02-03 04:05')`,
      TIMES,
      list("15 min; 7 days; 1 month; 0 s"),
    ),
    ...each(
      (x, bounds) => `width_bucket(${x}::float8, ${bounds})`,
      [-1, 0, 3.3, 9.99, 10],
      list("0, 10, 3; 10, 0, 3; 1, 1, 3; 0, 10, 0"),
    ),
  ],
  "regular expressions": [
    ...each(
      (text, operator, pattern) => `${text} ${operator} '${pattern}'`,
      TEXTS,
      ["~", "!~*"],
      list(String.raw`^a; b$; a.b.a; \d+-\d; Év; \yabd; [[:upper:]]; (a|b)+c; (`),
    ),
    ...each(
      (text, args) => `regexp_replace(${text}, ${args})`,
      TEXTS,
      list(
        String.raw`'a|ab', 'X'; 'a+?', '[\&]', 'g'; '(\w)(b)', '\2\1\\', 'gi'; '^a', '$1', 'gni'; 'x*', '-', 'g'; 'a', 'b', 'k'`,
      ),
    ),
    ...each(
      (text, pattern) => `concat(regexp_match(${text}, '${pattern}'), '|', substring(${text} from '${pattern}'))`,
      TEXTS,
      list(String.raw`ab.; (\d+)-(\d); (x)?b`),
    ),
  ],
  encodings: [
    ...each(
      (bytes, name) => `encode(${bytes}, '${name}')`,
      list(String.raw`''::bytea; '\x00ff5c41'::bytea; repeat('é', 57)::bytea`),
      list("hex; base64; escape; rot13"),
    ),
    ...each(
      (text, name) => `decode('${text}', '${name}')`,
      list(String.raw`4A 4b; YWJj; YQ==; a\\b\001; a\b; abc`),
      list("hex; base64; escape"),
    ),
  ],
  statistics: list(`
    round(corr(x, x * x % 7)::numeric, 12)::float8; corr(x, 1); corr(x, null::int); round(corr(x + 1e9, nullif(x % 5, 0))::numeric, 6)::float8; mode() within group (order by x % 7);
    mode() within group (order by x % 5 desc); mode() within group (order by nullif(x, x))`).map(
    (call) => `(select ${call} from generate_series(1, 50) x)`,
  ),
};

describe.skipIf(NO_POSTGIS)("patterns, zones and encodings mean what they do in PostgreSQL", () => {
  const suite = useCluster({ executors: 1 });
  const postgis = usePostgis("set timezone = 'UTC'");

  test.each(Object.entries(GROUPS))("%s", async (_, calls) => {
    const attempt = (rows) =>
      rows.then(
        ([{ text }]) => text,
        (error) => (error.code === "internal" ? error.message : "an error"),
      );
    const differences = [];
    for (const call of calls) {
      const sql = `select (${call})::text as text`;
      const [ours, theirs] = await Promise.all([
        attempt(suite.geo.sql(sql).collect()),
        attempt(postgis.server.query(sql)),
      ]);
      if (ours !== theirs) differences.push({ call, ours, theirs });
    }
    expect(differences).toEqual([]);
  });

  test("a pattern that would backtrack for years has an answer, and one that needs backtracking is refused", async () => {
    expect(await suite.geo.sql("select repeat('a', 100000) || '!' ~ '^(a+)+$' as found").collect()).toEqual([
      { found: false },
    ]);
    await expect(suite.geo.sql(String.raw`select 'aa' ~ '(a)\1'`).collect()).rejects.toThrow(
      "Back references and lookarounds are not supported",
    );
  });
});
