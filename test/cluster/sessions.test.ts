import { execFile } from "node:child_process";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { Client, credentials, Server, ServerCredentials, status } from "@grpc/grpc-js";
import { connect } from "geoshard";
import { expect, onTestFinished, test } from "vitest";
import { call, services } from "../harness/raw-client.js";
import { useCluster } from "../harness/suite.js";

const DRIVER = "geoshard.v1.DriverService";
const t = useCluster();
const counting = (rows) => ({ plan: { sql: { text: `select * from generate_series(1, ${rows})` } }, count: {} });
const ENDLESS = "select a from generate_series(1, 1000000) a, generate_series(1, 1000000) b where a + b > a * b";
const series = (from, to) => t.geo.sql(`select i from generate_series(${from}, ${to}) i`);

function openSession() {
  const { path, requestSerialize, responseDeserialize } = services[DRIVER].Session;
  const client = new Client(t.cluster.driver.address, credentials.createInsecure());
  onTestFinished(() => client.close());
  const stream = client.makeBidiStreamRequest(path, requestSerialize, responseDeserialize).on("error", () => {});
  const ask = (request) =>
    new Promise((resolve) => {
      stream.removeAllListeners("data").on("data", ({ summary }) => summary && resolve(Number(summary.rows)));
      stream.write(request);
    });
  return { stream, ask, ended: new Promise((resolve) => stream.on("status", resolve)) };
}

/** A driver that has only these methods, and the one that `connect` calls. */
async function standIn(handlers) {
  const server = new Server();
  server.addService(services[DRIVER], { Status: (_, done) => done(null, {}), ...handlers });
  const port = await promisify(server.bindAsync.bind(server))("127.0.0.1:0", ServerCredentials.createInsecure());
  onTestFinished(() => server.forceShutdown());
  return `127.0.0.1:${port}`;
}

test("a session answers one request after another, and ends when its caller does", async () => {
  const { stream, ask, ended } = openSession();
  for (const rows of [3, 1, 20]) expect(await ask(counting(rows))).toBe(rows);
  stream.end();
  expect(await ended).toMatchObject({ code: status.OK });
});

test("a session whose caller has no more to send still answers its last request", async () => {
  const { code, responses } = await call(t.cluster.driver.address, DRIVER, "Session", counting(7));
  expect([code, responses.at(-1).summary.rows]).toEqual([status.OK, "7"]);
});

test("a job that fails ends its session with the cause", async () => {
  const { stream, ask, ended } = openSession();
  await ask(counting(1));
  stream.write({ plan: { sql: { text: "select * from nowhere" } }, count: {} });
  expect(await ended).toMatchObject({ code: status.NOT_FOUND, details: expect.stringContaining("nowhere") });
});

test("a request that does not wait for the answer before it is refused", async () => {
  const refusal = await call(t.cluster.driver.address, DRIVER, "Session", [
    { plan: { sql: { text: ENDLESS } }, count: {} },
    counting(1),
  ]);
  expect(refusal).toMatchObject({ code: status.INVALID_ARGUMENT, details: expect.stringContaining("the one before") });
});

test("a query gets only its own rows, after one that was left, aborted or refused, and beside others", async () => {
  const own = async (i) => expect(await series(i, i).collect()).toEqual([{ i }]);
  await own(1);
  for await (const _ of series(1, 2_000_000)) break;
  await own(2);
  const abort = new AbortController();
  const aborted = t.geo.sql(ENDLESS).count({ signal: abort.signal });
  setTimeout(() => abort.abort(new Error("Enough.")), 20);
  await expect(aborted).rejects.toThrow("Enough.");
  await own(3);
  await expect(t.geo.sql("select * from nowhere").count()).rejects.toMatchObject({ code: "not-found" });
  await Promise.all([4, 5, 6, 7].map(async (i) => own(i).then(() => own(-i))));
});

test("the SDK sends queries that follow each other in one call, which it ends once it is idle", async () => {
  const calls = [];
  const geo = await connect(
    await standIn({
      Session(stream) {
        const seen = { requests: 0, isEnded: false };
        calls.push(seen);
        stream.on("data", () => stream.write({ summary: { rows: ++seen.requests } }));
        stream.on("end", () => {
          seen.isEnded = true;
          stream.end();
        });
      },
    }),
  );
  onTestFinished(() => geo.close());
  const count = () => geo.dataset("any").count();
  expect([await count(), await count(), await count()]).toEqual([1, 2, 3]);
  while (!calls[0].isEnded) await sleep(20);
  expect(await count()).toBe(1);
});

test("the SDK works with a driver that has no sessions", async () => {
  const Execute = (stream) => stream.write({ summary: { rows: 42 } }, () => stream.end());
  const geo = await connect(await standIn({ Execute }));
  onTestFinished(() => geo.close());
  expect([await geo.dataset("any").count(), await geo.dataset("any").count()]).toEqual([42, 42]);
});

test("a program that never closes its connection still ends", async () => {
  const program = `const geo = await (await import("geoshard")).connect(process.argv[1]);
    console.log(await geo.sql("select 1").count());`;
  const args = ["--input-type=module", "-e", program, t.cluster.driver.address];
  expect((await promisify(execFile)(process.execPath, args, { timeout: 20_000 })).stdout).toBe("1\n");
});
