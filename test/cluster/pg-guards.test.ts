import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { cellsOf, int16, int32, message } from "../../services/driver/postgres/wire/messages.js";
import { makeCertificates, tlsFlags } from "../harness/certificates.js";
import { until } from "../harness/cluster.js";
import { pgClient, pgPortOf, rawClient, STARTUP } from "../harness/pg-port.js";
import { seededRandom } from "../harness/random.js";
import { geoshard, useCluster } from "../harness/suite.js";

const MANY = "select a, b from generate_series(1, 1000) a, generate_series(1, 2000) b";
const stateOf = (promise) =>
  promise.then(
    () => "ok",
    (error) => error.code ?? error.message,
  );

describe("the PostgreSQL port", () => {
  const t = useCluster({
    executors: 1,
    fileRoot: "",
    driverFlags: ["--pg-port", "0", "--pg-connections", "5", "--pg-idle-timeout", "3", "--queue-length", "20"],
  });
  const open = () => pgClient({ port: pgPortOf(t.cluster) });
  const raw = async () => {
    const client = await rawClient(pgPortOf(t.cluster));
    expect(await client.send(STARTUP)).toMatch(/^RKS+Z$/);
    return client;
  };
  const jobsAre = (count) => until(`${count} jobs run`, async () => (await t.geo.status()).runningJobs === count);
  async function states(db, ...texts) {
    const seen = [];
    for (const text of texts) seen.push(await stateOf(db.query(text)));
    return seen.join(" ");
  }
  beforeAll(() =>
    t.geo.execute("create table grid as select i, ST_Point(i % 500, i / 500) geom from generate_series(0, 299999) i"),
  );

  test("numbers a dataset's rows once, however it is read and after an append", async () => {
    const db = await open();
    const one = async (text) => (await db.query(text)).rows[0];
    expect(await one("select count(distinct fid)::int n, min(fid)::int, max(fid)::int from grid")).toEqual({
      n: 300_000,
      min: 1,
      max: 300_000,
    });
    const { fid } = await one("select fid from grid where i = 250250");
    expect(await one("select fid from grid where geom && ST_Point(250, 500)")).toEqual({ fid });
    expect(
      await one("select b.fid from grid a join grid b on ST_Intersects(a.geom, b.geom) where a.i = 250250"),
    ).toEqual({ fid });
    expect((await db.query("insert into grid values (-1, ST_Point(-9, -9))")).rowCount).toBe(1);
    expect(await one(`select i from grid where fid = ${fid}`)).toEqual({ i: 250_250 });
  });

  test("answers a box from the index", async () => {
    const { rows } = await (await open()).query(
      "explain select fid from grid where geom && ST_MakeEnvelope(0, 0, 2, 2)",
    );
    expect(rows[1].plan).toMatch(/R-tree selects 1 of \d+ partitions/);
  });

  test("follows the store, with any name for a column", async () => {
    const db = await open();
    const columns = async () =>
      (
        await db.query("select attname from pg_attribute where attrelid = to_regclass('\"Odd-1\"') order by attnum")
      ).rows.map(({ attname }) => attname);
    await db.query(`create table "Odd-1" as select 1 as xmin, 2 as "'); drop role x; --", 3 as fid, 4 as c1`);
    expect(await columns()).toEqual(["fid_", "xmin", "'); drop role x; --", "fid", "c1"]);
    await db.query('drop table "Odd-1"');
    expect(await columns()).toEqual([]);
  });

  test("refuses what it cannot honour", async () => {
    const db = await open();
    expect(
      await states(
        db,
        "begin",
        "drop table grid",
        "select 1",
        "rollback",
        "begin read only",
        "drop table grid",
        "commit",
      ),
    ).toBe("ok 25001 25P02 ok ok 25006 ok");
    for (const text of [
      "begin isolation level serializable",
      "set timezone = 'Europe/Paris'",
      "set role postgres",
      "update grid set i = 1",
      "copy grid from stdin",
      "listen x",
      "declare c scroll cursor with hold for select 1",
      "select * from grid, pg_class",
    ])
      expect([text, await states(db, text)]).toEqual([text, "0A000"]);
    const path = t.file("outside.csv", "a\n1\n");
    expect(await states(db, `select * from '${path}'`, `copy grid to '${path}'`, "copy grid to program 'true'")).toBe(
      "42501 42501 0A000",
    );
  });

  test("says that a write stays when a later statement of its message fails", async () => {
    const db = await open();
    const notices = [];
    db.on("notice", ({ message }) => notices.push(message));
    expect(await states(db, "create table stays as select 1 a; select nope", "drop table stays")).toBe("42703 ok");
    expect(notices).toEqual([expect.stringContaining("stays")]);
  });

  test("lets no query change the catalog, take its owner's role, or read a dataset's empty copy", async () => {
    const db = await open();
    const from = " from pg_class limit 1";
    expect(
      await states(
        db,
        `select set_config('role', 'postgres', false)${from}`,
        `select pg_read_file('PG_VERSION')${from}`,
        `select query_to_xml('select * from grid', true, true, '')${from}`,
        `select lo_create(0)${from}`,
      ),
    ).toBe("42501 42501 42501 25006");
    expect(await states(db, "with grid as (select * from grid) select * from grid, pg_class")).toBe("0A000");
    // None of these may be answered with the copy's 0.
    for (const text of [
      "select count(*), version() from grid",
      "select (select count(*) from grid), version(), (with grid as (select 1) select count(*) from grid)",
      "with gone as (delete from grid returning 1) select * from gone, pg_class",
    ])
      expect([text, await states(db, text)]).not.toEqual([text, "ok"]);
  });

  test("stops a job and a query of the catalog at statement_timeout, and goes on", async () => {
    const db = await open();
    const endless = [
      "select count(*) from grid a, grid b where a.i < b.i",
      "select count(*) from pg_attribute a, pg_attribute b, pg_attribute c",
    ];
    expect(
      await states(
        db,
        "select from pg_class",
        "set statement_timeout = '1s'",
        ...endless,
        "reset all",
        "select from pg_class",
      ),
    ).toBe("ok ok 57014 57014 ok ok");
    await jobsAre(0);
  });

  test("bounds cursors in number and in idle time, and the driver's queue holds for them", async () => {
    const [first, second] = [await open(), await open()];
    const declare = (count) =>
      Array.from({ length: count }, (_, i) => `declare c${i} cursor with hold for select * from grid`);
    expect(await states(first, ...declare(17))).toBe(`${"ok ".repeat(16)}54000`);
    await jobsAre(0);
    expect(await states(first, "fetch c0")).toBe("57014");
    // Sent together, they are all open before any is idle for long.
    const both = await Promise.all([
      states(first, `close all; ${declare(12).join(";")}`),
      states(second, declare(12).join(";")),
    ]);
    expect(both).toContain("53000");
  });

  test("makes a job wait for a slow reader, and ends it when the reader goes", async () => {
    await jobsAre(0);
    const { socket } = await raw();
    socket.write(message("Q", MANY));
    await until("the rows begin", async () => socket.read(1) !== null);
    await sleep(1000);
    expect((await t.geo.status()).runningJobs).toBe(1);
    socket.destroy();
    await jobsAre(0);
  });

  test("bounds connections, messages and prepared statements", async () => {
    const clients = [];
    for (let i = 0; i < 5; i++) clients.push(await raw());
    expect(await stateOf(open())).toBe("53300");
    expect(await clients[0].send(Buffer.from("Q"), int32(40 << 20))).toBe("E(08P01).");
    const prepared = Array.from({ length: 1001 }, (_, i) => message("P", `s${i}`, "select 1", int16(0)));
    expect(await clients[1].send(...prepared, message("S"))).toBe(`${"1".repeat(1000)}E(54000)Z`);
    expect(await (await rawClient(pgPortOf(t.cluster))).send(int32(20_000))).toBe("E(08P01).");
    expect(await (await rawClient(pgPortOf(t.cluster))).send(Buffer.from("POST / HTTP/1.1\r\n\r\n"))).toBe("E(08P01).");
  });

  test("takes a message that comes in pieces, and answers others meanwhile", async () => {
    const { socket, send } = await raw();
    const query = message("Q", `select length('${"a".repeat(3 << 20)}')`);
    socket.write(query.subarray(0, 3));
    expect(await states(await open(), "select 1")).toBe("ok");
    expect(await send(query.subarray(3))).toBe("TDCZ");
  });

  test("a mutated or truncated message costs at most its own connection", async () => {
    const bystander = await open();
    await bystander.query("begin; declare c cursor for select 7 as n");
    const good = [
      message("P", "s", "select i from grid where i < $1 and geom && $2", int16(1), int32(23)),
      message("B", "p", "s", int16(2), int16(1), int16(0), cellsOf([int32(3), "POINT(1 0)"]), int16(1), int16(1)),
      message("D", Buffer.from("P"), "p"),
      message("E", "p", int32(0)),
      message("C", Buffer.from("S"), "s"),
      message("S"),
    ];
    const whole = await raw();
    expect(await whole.send(...good)).toBe("12TDC3Z");
    expect(await whole.send(message("C", Buffer.from("S"), "s", "more"))).toBe("E(08P01).");
    const random = seededRandom(1);
    const bytes = Buffer.concat([STARTUP, ...good]);
    for (let i = 0; i < 200; i++) {
      const bad = Buffer.from(bytes.subarray(0, i % 3 === 0 ? Math.floor(random() * bytes.length) : undefined));
      for (let j = 0; j < i % 3; j++) bad[Math.floor(random() * bad.length)] = random() < 0.3 ? 255 : random() * 256;
      const { socket } = await rawClient(pgPortOf(t.cluster));
      const answer = Buffer.concat(
        await socket
          .end(bad)
          .toArray()
          .catch(() => []),
      );
      expect(String(answer), bad.toString("hex")).not.toContain("CXX000");
    }
    expect((await bystander.query("commit; select 7 as n"))[1].rows).toEqual([{ n: 7 }]);
    await jobsAre(0);
  });
});

describe("the PostgreSQL port with tokens and mutual TLS", () => {
  const folder = mkdtempSync(join(tmpdir(), "geoshard-pg-"));
  afterAll(() => rmSync(folder, { recursive: true }));
  const [tls, other] = [makeCertificates(folder), makeCertificates(folder, "other")];
  const flags = [...tlsFlags(tls), "--tls-mutual", "--executor-token", "worker"];
  const t = useCluster({
    executors: 1,
    connect: { ...tls, token: "writer" },
    executorFlags: flags,
    driverFlags: [...flags, "--pg-port", "0", "--token", "writer", "--read-token", "reader"],
  });
  const sslOf = (own?) => ({
    ca: readFileSync(tls.tlsCa),
    checkServerIdentity: () => undefined,
    ...(own && { cert: readFileSync(own.tlsCert), key: readFileSync(own.tlsKey) }),
  });
  const attempt = (password, ssl, text = "select 1") =>
    stateOf(pgClient({ port: pgPortOf(t.cluster), password, ssl }).then((db) => db.query(text)));

  test("takes either client's token as the password, and holds the read-only one to reading", async () => {
    const tries = [
      ["writer", "create table a as select 1 b"],
      ["reader", "select * from a"],
      ["reader", "drop table a"],
      ["reader", "explain analyze insert into a values (1)"],
      ["worker"],
      ["wrong"],
    ];
    const seen = [];
    for (const [password, text] of tries) seen.push(await attempt(password, sslOf(tls), text));
    expect(seen).toEqual(["ok", "ok", "42501", "42501", "28P01", "28P01"]);
  });

  test("refuses plain text, no certificate, a stranger's, and text that is slipped in before TLS", async () => {
    expect([
      await attempt("writer", false),
      await attempt("writer", sslOf()),
      await attempt("writer", sslOf(other)),
    ]).toEqual(["28000", "28000", "28000"]);
    expect(await (await rawClient(pgPortOf(t.cluster))).send(message("", int32(80877103)), STARTUP)).toBe("E(08P01).");
  });
});

test("the PostgreSQL port does not listen beyond loopback with no token", async () => {
  const { status, stderr } = await geoshard(["driver", "--host", "0.0.0.0", "--port", "0", "--pg-port", "0"]);
  expect([status, stderr]).toEqual([2, expect.stringContaining("would let anyone")]);
});
