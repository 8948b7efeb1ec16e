import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { connect, Encoders } from "geoshard";
import { afterAll, describe, expect, onTestFinished, test } from "vitest";
import wkx from "wkx";
import { until } from "../harness/cluster.js";
import { geoshard, useCluster } from "../harness/suite.js";

const TRIPS = "id,zone,fare,lon,lat\n1,a,10,1,1\n2,a,60,2,2\n3,b,70,11,1\n4,,5,30,30\n";
const ZONES = "zone,owner\na,Ann\nb,Bo\nc,Cy\n";

const folder = mkdtempSync(join(tmpdir(), "geoshard-test-"));
const [root, outside] = ["root", "outside"].map((name) => join(folder, name));
for (const one of [root, outside]) {
  mkdirSync(one);
  writeFileSync(join(one, "trips.csv"), TRIPS);
  writeFileSync(join(one, "zones.csv"), ZONES);
}
afterAll(() => rmSync(folder, { recursive: true }));

const [token, reader] = ["writer-secret", "reader-secret"];
const t = useCluster({
  fileRoot: root,
  connect: { token },
  driverFlags: ["--token", token, "--read-token", reader, "--executor-token", "worker", "--allow-code"],
  executorFlags: ["--executor-token", "worker"],
});
const tables = { trips: join(root, "trips.csv"), zones: join(root, "zones.csv") };
const command = (args, input = "") =>
  geoshard([...args, "--driver", t.cluster.driver.address, "--token", token], { cwd: root, input });
const sql = (...args) => command(["sql", ...args]);
const stored = async () => (await t.geo.list()).map(({ name }) => name);
const textOf = (name) => readFileSync(join(root, name), "utf8");

describe("the SDK", () => {
  test("takes a file, an uploaded file, a stored dataset and a dataset as tables, and gives a dataset", async () => {
    await t.geo.read(tables.zones).save("Owners");
    const found = t.geo.sql(
      "select id, owner, rate from a join b using (id) join o on a.zone = o.zone join r using (owner)",
      {
        tables: {
          a: tables.trips,
          b: join(outside, "trips.csv"),
          o: "Owners",
          r: t.geo.from([{ owner: "Ann", rate: 2 }]),
        },
      },
    );
    expect(await found.orderBy("id desc").limit(1).collect()).toEqual([{ id: 2, owner: "Ann", rate: 2 }]);
    expect(await found.map(({ id, rate }) => id * rate).reduce((a, b) => a + b)).toBe(6);
    expect(await t.geo.sql("select count(*) as n from found", { tables: { found } }).collect()).toEqual([{ n: 2 }]);
  });

  test("sends each kind of parameter as a value", async () => {
    const point = new wkx.Point(1, 2);
    const span = { months: 14, days: -2, seconds: 3.5 };
    const params = [
      null,
      true,
      7,
      0.5,
      -(2n ** 63n),
      "it's",
      new Date("1969-07-20T20:17:40.5Z"),
      Buffer.of(0, 255),
      span,
    ];
    const list = params.map((_, i) => `$${i + 1} as p${i}`).join();
    const [row] = await t.geo.sql(`select ${list}`, { params }).collect();
    expect(Object.values(row)).toEqual(params);
    const shapes = [point, { type: "Point", coordinates: [4, 6] }, wkx.Geometry.parse("SRID=3857;POINT Z(1 2 3)"), 2];
    const measured = t.geo.sql("select ST_Distance($1, $2) as d, ST_SRID($3) as srid, ST_Z($3) as z, 7 / $4 as half", {
      params: shapes,
    });
    expect(await measured.collect()).toEqual([{ d: 5, srid: 3857, z: 3, half: 3 }]);
  });

  test("never reads a parameter as SQL", async () => {
    await t.geo.execute("create table kept as select 1 as n");
    for (const text of ["a' or '1'='1", "'; drop table kept; --", "$2", "zone"]) {
      const rows = t.geo.sql("select $1 as back, count(*) as n from trips where zone = $1", { tables, params: [text] });
      expect(await rows.collect()).toEqual([{ back: text, n: 0 }]);
    }
    expect(await stored()).toContain("kept");
  });

  test.each([
    [{ params: [undefined] }, "$1 is undefined"],
    [{ params: [1, [2]] }, "$2 is an array"],
    [{ params: [2n ** 63n] }, "64 bits"],
    [{ params: [new Date(Number.NaN)] }, "invalid Date"],
    [{ tables: { a: 1 } }, 'The table "a"'],
    [{ parms: [] }, 'Did you mean "params"'],
  ])("refuses the options %o at once", (options, message) => {
    expect(() => t.geo.sql("select 1", options)).toThrow(message);
  });

  test("runs a statement on an action, or at once with execute", async () => {
    const create = t.geo.sql("create table fares as select id, fare from trips where fare > 50", { tables });
    expect(await stored()).not.toContain("fares");
    expect(await create.collect()).toEqual([]);
    await expect(create.collect()).rejects.toMatchObject({ code: "already-exists" });
    expect(await t.geo.execute("insert into fares values (8, $1), (9, 1)", { params: [100] })).toBe(2);
    expect(await t.geo.sql("insert into fares values (10, 1); select sum(fare) from fares").collect()).toEqual([
      { sum: 232 },
    ]);
    expect(await t.geo.execute("create or replace table fares as select 'x' as only_column")).toBe(1);
    expect((await t.geo.sql("show tables").collect()).map(({ name }) => name)).toContain("fares");
    expect(Object.values((await t.geo.sql("describe fares").collect())[0])).toContain("only_column");
    await t.geo.execute("drop table fares; drop table if exists fares");
    expect(await stored()).not.toContain("fares");
  });

  test("gives intervals to functions, and takes them back", async () => {
    const spans = t.geo.sql("select interval '1 mon -2 days 3.25 seconds' as span");
    const span = { months: 1, days: -2, seconds: 3.25 };
    const encoder = Encoders.struct({ span: Encoders.interval() });
    const twice = (rows) => t.geo.sql("select span + span as span from rows", { tables: { rows } }).collect();
    for (const rows of [spans.map((row) => row, { encoder }), t.geo.from(await spans.collect())])
      expect(await twice(rows)).toEqual([{ span: { months: 2, days: -4, seconds: 6.5 } }]);
    expect(await spans.map((row) => row.span).collect()).toEqual([span]);
  });

  test("filters groups with having", async () => {
    const groups = t.geo.read(tables.trips).groupBy("zone").aggregate({ n: "count(*)" });
    expect(await groups.having("n = 1 and max(fare) > 50").collect()).toEqual([{ zone: "b", n: 1 }]);
  });
});

describe("the command", () => {
  test("takes the text as an argument, from a file and from a pipe", async () => {
    const text = "select id from t where fare > $1 and zone <> $2 order by id limit $3";
    writeFileSync(join(root, "q.sql"), `\ufeff${text};\r\n`);
    const flags = ["--table", "t=trips.csv", "--param", "-5", "--param", "b", "--param", "9"];
    for (const [args, input] of [[[text]], [["-f", "q.sql"]], [["-f", "-"], text], [[], text]])
      expect(await command(["sql", ...args, ...flags], input)).toEqual({ status: 0, stdout: "id\n1\n2\n", stderr: "" });
  });

  test("applies reading flags to its tables, and reads one from a pipe for every statement", async () => {
    const text = "select ST_X(geometry) as x from t; select ST_SRID(geometry) as srid from t";
    const flags = ["--table", "t=-", "--x", "b", "--y", "a", "--crs", "EPSG:3857"];
    expect((await command(["sql", text, ...flags], "a,b\n1,2\n")).stdout).toBe("x\n2\nsrid\n3857\n");
  });

  test("prints each result, says what the other statements did, and stops at a failure", async () => {
    const script = `create table log as select * from 'trips.csv'; select count(*) from log;
      insert into log select * from log where id = 1; select count(*) from log; drop table log;
      select * from log; create table never as select 1`;
    const { status, stdout, stderr } = await sql(script);
    expect([status, stdout]).toEqual([1, "count\n4\ncount\n5\n"]);
    expect(stderr).toMatch(/^CREATE TABLE: 4 rows\nINSERT: 1 row\nDROP TABLE\ngeoshard: .*log/);
    expect(await stored()).not.toContain("never");
  });

  test("writes the one result with -o, and refuses two before any statement runs", async () => {
    const script = "create table once as select 1 as n; select * from once; drop table once";
    expect((await sql(script, "-o", "once.parquet")).status).toBe(0);
    expect((await sql("select * from 'once.parquet'")).stdout).toBe("n\n1\n");
    const refused = await sql("create table twice as select 1; select 1; select 2", "-o", "twice.csv");
    expect(refused).toMatchObject({ status: 2, stderr: expect.stringContaining("one statement") });
    expect(await stored()).not.toContain("twice");
  });

  test("prints a plan as plain text, and a column called plan as any other", async () => {
    const query = "select zone, count(*) from 'trips.csv' group by 1";
    for (const args of [[`explain ${query}`], [`explain analyze ${query}`], [query, "--explain"]]) {
      const { status, stdout } = await sql(...args);
      expect([status, stdout]).toEqual([0, expect.stringContaining("trips.csv")]);
      expect(stdout).not.toMatch(/^(plan$|")/m);
    }
    expect((await sql("select 'a,b' as plan")).stdout).toBe('plan\n"a,b"\n');
    expect((await sql("create table planned as select 1", "--explain")).status).toBe(0);
    expect(await stored()).not.toContain("planned");
  });

  test("shows a mistake with a caret under it, and no control characters", async () => {
    const { status, stderr } = await sql("select id, -- \u001b[2J\n  fair -- \u001b[2J\nfrom 'trips.csv'");
    const lines = stderr.split("\n");
    const caret = lines.findIndex((line) => line.includes("^"));
    expect([status, lines[caret].indexOf("^")]).toEqual([2, lines[caret - 1].indexOf("fair")]);
    expect(stderr).toContain('"fare"');
    expect(stderr).not.toContain("\u001b");
  });

  test("takes the output flags of query", async () => {
    expect((await sql("select * from 'trips.csv'", "--count")).stdout).toBe("4\n");
    const flags = ["--limit", "1", "--format", "table", "--stats"];
    const { stdout, stderr } = await sql("select 1; select interval '36 hours' as span from 'trips.csv'", ...flags);
    expect(stdout).toMatch(/span\n─+\n36:00:00\n$/);
    expect(stderr.match(/1 row in/g)).toHaveLength(2);
  });

  test.each([
    [["select 1", "-f", "q.sql"], "not both"],
    [["select 1", "--table", "trips.csv"], "NAME=SOURCE"],
    [["select 1", "--table", "a=x.csv", "--table", "a=y.csv"], "twice"],
    [["-f", "-", "--table", "a=-"], "once"],
  ])("refuses sql %j as wrong usage", async (args, message) => {
    expect(await sql(...args)).toMatchObject({ status: 2, stderr: expect.stringContaining(message) });
  });

  test.each([
    ["inner", "1,Ann 2,Ann 3,Bo"],
    ["right", "1,Ann 2,Ann 3,Bo ,Cy"],
    ["full", "1,Ann 2,Ann 3,Bo 4, ,Cy"],
  ])("joins on keys with --how %s", async (how, rows) => {
    const shape = ["--select", "id, owner", "--order-by", "id"];
    const { stdout } = await command(["join", "trips.csv", "zones.csv", "--on", "zone", "--how", how, ...shape]);
    expect(stdout).toBe(`id,owner\n${rows.replaceAll(" ", "\n")}\n`);
  });

  test("joins on keys and a distance together, and filters groups with --having", async () => {
    const pairs = ["join", "trips.csv", "trips.csv", "--on", "zone=zone", "--distance", "1", "--group-by", "zone"];
    expect((await command([...pairs, "--having", "count(*) > 1"])).stdout).toBe("zone,count\na,2\n");
  });

  test("loads a table with no geometry, and says so", async () => {
    const loaded = await command(["load", "zones", "zones.csv"]);
    expect(loaded).toMatchObject({ status: 0, stderr: expect.stringContaining("no geometry") });
    expect((await command(["query", "zones"])).stdout).toBe(ZONES);
    expect((await command(["load", "indexed", "zones.csv", "--partitions", "2"])).stderr).toContain("geometry");
    expect(await stored()).not.toContain("indexed");
  });
});

describe("COPY", () => {
  test.each(["csv", "geojson", "geojsonl", "parquet", "fgb", "arrow", "arrows", "html"])(
    "writes the bytes that -o writes to a .%s file",
    async (extension) => {
      const [copied, written] = ["copied", "written"].map((name) => join(root, name, `trips.${extension}`));
      for (const name of ["copied", "written"]) mkdirSync(join(root, name), { recursive: true });
      const query = "select id, ST_Transform(geometry, 3857) as place from trips order by id";
      expect(await t.geo.execute(`copy (${query}) to '${copied}'`, { tables })).toBe(4);
      await t.geo.sql(query, { tables }).write(written);
      expect(readFileSync(copied, "latin1")).toBe(readFileSync(written, "latin1"));
    },
  );

  test("may replace its own input, and leaves it whole if the job fails", async () => {
    mkdirSync(join(root, "own"));
    writeFileSync(join(root, "own/n.csv"), "n\n1\n0\n");
    expect((await sql("copy (select 1 / n as n from 'own/n.csv') to 'own/n.csv'")).stderr).toMatch(/by zero/i);
    expect([readdirSync(join(root, "own")), textOf("own/n.csv")]).toEqual([["n.csv"], "n\n1\n0\n"]);
    expect((await sql("copy (select n + 1 as n from 'own/n.csv') to 'own/n.csv'")).stderr).toBe("COPY: 2 rows\n");
    expect(textOf("own/n.csv")).toBe("n\n2\n1\n");
  });

  test("guards formulas unless told not to", async () => {
    expect((await sql("copy (select '=1' as a) to 'guarded.txt' (format csv)")).stderr).toContain("(RAW)");
    await sql("copy (select '=1' as a) to 'raw.csv' (raw)");
    expect([textOf("guarded.txt"), textOf("raw.csv")]).toEqual(['a\n"\'=1"\n', "a\n=1\n"]);
  });

  test.each([
    ["a.xyz", "Cannot tell a format"],
    ["absent/a.csv", "its folder does not exist"],
    ["", "one file"],
  ])("refuses the path %j before the job runs", async (path, message) => {
    const copy = `copy (select 1 / (id - id) from trips) to '${root}/${path}'`;
    await expect(t.geo.execute(copy, { tables })).rejects.toThrow(message);
  });
});

describe("rights", () => {
  test("a path in the text stays inside --file-root, also through a link", async () => {
    symlinkSync(outside, join(root, "link"));
    for (const path of [outside, `${root}/../outside`, `${root}/link`]) {
      for (const text of [`select * from '${path}/trips.csv'`, `copy (select 1) to '${path}/trips.csv'`])
        await expect(t.geo.execute(text)).rejects.toMatchObject({ code: "forbidden" });
    }
    expect(readFileSync(join(outside, "trips.csv"), "utf8")).toBe(TRIPS);
  });

  test("a read-only token can query, and cannot write by any statement", async () => {
    const geo = await connect(t.cluster.driver.address, { token: reader });
    onTestFinished(() => geo.close());
    await t.geo.execute("create table guarded as select 1 as n");
    const writes = ["create table made as select 1", "insert into guarded values (2)", "drop table guarded"];
    const forbidden = { code: "forbidden" };
    for (const text of [...writes, `copy (select 1) to '${root}/made.csv'`, `explain analyze ${writes[0]}`]) {
      await expect(geo.execute(text)).rejects.toMatchObject(forbidden);
      await expect(geo.execute(`${text}; select 1`)).rejects.toMatchObject(forbidden);
      const inner = geo.sql(`${text}; select 1`);
      for (const outer of [inner.limit(1), inner.cache(), geo.sql("select * from a", { tables: { a: inner } })])
        await expect(outer.collect()).rejects.toThrow();
    }
    const mapped = geo.dataset("guarded").filter(() => true);
    await expect(geo.execute("select * from mapped", { tables: { mapped } })).rejects.toMatchObject(forbidden);
    expect(await geo.sql("select * from guarded").collect()).toEqual([{ n: 1 }]);
    expect([await stored(), existsSync(join(root, "made.csv"))]).toEqual([expect.not.arrayContaining(["made"]), false]);
  });
});

test("when the driver restarts, a query is sent again and an INSERT is not", async () => {
  const { cluster, geo } = t;
  await geo.execute("create table counted as select 1 as n");
  for (const executor of cluster.executors) executor.pause();
  const reading = geo.sql("select n, 'insert into' as words from counted").collect();
  const inserting = geo.execute("insert into counted select id from trips", { tables }).catch((error) => error);
  reading.catch(() => {});
  await until("both jobs run", async () => (await geo.status()).runningJobs === 2);
  const killed = cluster.driver.kill();
  for (const executor of cluster.executors) executor.resume();
  await killed;
  await cluster.restartDriver();
  expect(await inserting).toMatchObject({ code: "unavailable" });
  expect(await reading).toEqual([{ n: 1, words: "insert into" }]);
  expect(await geo.dataset("counted").count()).toBe(1);
});
