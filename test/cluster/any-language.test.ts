import { execFile, spawnSync } from "node:child_process";
import { randomUUID } from "node:crypto";
import { readdirSync } from "node:fs";
import { get } from "node:http";
import { promisify } from "node:util";
import { status } from "@grpc/grpc-js";
import { tableFromIPC } from "apache-arrow";
import { expect, test } from "vitest";
import { call } from "../harness/raw-client.js";
import { citiesCsv } from "../harness/real-data.js";
import { useCluster } from "../harness/suite.js";

const token = "client-secret";
const suite = useCluster({
  connect: { token },
  driverFlags: ["--token", token, "--executor-token", "worker", "--http-hosts", "metrics.example"],
  executorFlags: ["--executor-token", "worker", "--log-level", "debug"],
});
const driver = (method, request) =>
  call(suite.cluster.driver.address, "geoshard.v1.DriverService", method, request, { token });

const python = ["/usr/bin/python3", "python3"].find(
  (one) => spawnSync(one, ["-c", "import grpc, grpc_tools"]).status === 0,
);

test.runIf(python || process.env.CI)("the Python example uploads, indexes, queries and joins", async () => {
  const run = promisify(execFile);
  const stubs = suite.cluster.folder;
  const protos = readdirSync("proto/geoshard/v1").map((name) => `proto/geoshard/v1/${name}`);
  await run(python, [
    "-m",
    "grpc_tools.protoc",
    "-I",
    "proto",
    `--python_out=${stubs}`,
    `--grpc_python_out=${stubs}`,
    ...protos,
  ]);
  const env = { PATH: process.env.PATH, PYTHONPATH: stubs, GEOSHARD_TOKEN: token };
  const { stdout } = await run(python, ["examples/python/client.py", suite.cluster.driver.address], { env });
  expect(stdout).toBe("stored 3\nnearest Lyon 112 km at (4.84, 45.76)\nParis is in north\n");
});

const fields = ["INT64", "DOUBLE", "BOOLEAN", "DATE", "JSON", "GEOMETRY"].map((type) => ({
  name: type.toLowerCase(),
  type: `FIELD_TYPE_${type}`,
}));
const point = Buffer.from("0101000000000000000000f03f0000000000000040", "hex");

test("plain values come back as they went, 64-bit integers and nulls too", async () => {
  const id = randomUUID();
  const rows = [
    {
      values: [
        { integer: "-9007199254740993" },
        { number: 0.1 },
        { boolean: false },
        { integer: "-1" },
        { text: "[1]" },
        { binary: point },
      ],
    },
    { values: fields.map(() => ({})) },
  ];
  await driver("Upload", [{ id, schema: { fields }, rows: rows.slice(0, 1) }, { rows: rows.slice(1) }]);
  const { responses } = await driver("Execute", { plan: { read: { files: [{ upload: id }] } }, fetch: {} });
  expect(responses.flatMap((response) => response.rows ?? [])).toEqual(rows);
});

test("an uploaded value of the wrong type is refused with its row and field", async () => {
  const rows = [{ values: [{ text: "7" }, {}, {}, {}, {}, {}] }];
  const { code, details } = await driver("Upload", [{ id: randomUUID(), schema: { fields }, rows }]);
  expect([code, details]).toEqual([
    status.FAILED_PRECONDITION,
    'Row 1 of the upload: in "int64", the value does not fit the type int64.',
  ]);
});

test("a large result comes as values or as Arrow, within gRPC's default message limit", async () => {
  const plan = { range: { input: { read: { files: [{ path: citiesCsv() }] } }, box: [-10, 35, 30, 60] } };
  const [values, arrow] = await Promise.all(
    ["VALUES", "ARROWS"].map((format) => driver("Execute", { plan, fetch: { format: `RESULT_FORMAT_${format}` } })),
  );
  const rows = values.responses.flatMap((response) => response.rows ?? []);
  const table = tableFromIPC(Buffer.concat(arrow.responses.flatMap(({ data }) => data ?? [])));
  expect([rows.length, table.numRows]).toEqual([60_984, 60_984]);
  expect([...table.getChild("name")].join()).toBe(rows.map((row) => row.values[1].text).join());
});

test("reflection lists the services, to a caller with the token", async () => {
  const list = (options) =>
    call(
      suite.cluster.driver.address,
      "grpc.reflection.v1.ServerReflection",
      "ServerReflectionInfo",
      [{ listServices: "" }],
      options,
    );
  expect((await list({ token })).responses[0].listServicesResponse.service).toContainEqual({
    name: "geoshard.v1.DriverService",
  });
  expect((await list({})).code).toBe(status.UNAUTHENTICATED);
});

test("buf curl makes a call from what reflection describes", async () => {
  const url = `http://${suite.cluster.driver.address}/geoshard.v1.DriverService/Execute`;
  const request = { plan: { sql: { text: "select 6 * 7 as answer" } }, fetch: { format: "RESULT_FORMAT_CSV" } };
  const flags = ["--protocol", "grpc", "--http2-prior-knowledge", "-H", `authorization: Bearer ${token}`];
  const args = ["node_modules/@bufbuild/buf/bin/buf", "curl", ...flags, "--reflect-header", "*", "-d"];
  const { stdout } = await promisify(execFile)(process.execPath, [...args, JSON.stringify(request), url]);
  const chunks = [...stdout.matchAll(/"data": "(.*)"/g)].map(([, data]) => Buffer.from(data, "base64"));
  expect(String(Buffer.concat(chunks))).toBe("answer\n42\n");
});

test.runIf(python || process.env.CI)("Python accepts the descriptors that reflection serves", async () => {
  const request = [{ fileContainingSymbol: "geoshard.v1.DriverService" }];
  const service = "grpc.reflection.v1.ServerReflection";
  const { responses } = await call(suite.cluster.driver.address, service, "ServerReflectionInfo", request, { token });
  const script = `
import sys
from google.protobuf import descriptor_pb2, descriptor_pool
files = {one.name: one for one in (descriptor_pb2.FileDescriptorProto.FromString(bytes.fromhex(hex)) for hex in sys.argv[1:])}
pool = descriptor_pool.DescriptorPool()
def add(name):
    for other in files[name].dependency: add(other)
    pool.Add(files[name])
add("geoshard/v1/driver.proto")
print(pool.FindServiceByName("geoshard.v1.DriverService").methods_by_name["Execute"].input_type.name)`;
  const files = responses[0].fileDescriptorResponse.fileDescriptorProto.map((file) => file.toString("hex"));
  expect((await promisify(execFile)(python, ["-c", script, ...files])).stdout).toBe("ExecuteRequest\n");
});

test("an error that lists many long names fits a client's 8 KiB of headers", async () => {
  const columns = Array.from({ length: 150 }, (_, i) => `1 as "常住人口统计指标常住人口统计指标${i}"`);
  const plan = { range: { input: { sql: { text: `select ${columns}` } }, box: [0, 0, 1, 1] } };
  const { details } = await driver("Execute", { plan, count: {} });
  expect(details).toMatch(/^Rows need a column.*指标149\.$/);
  expect(encodeURI(details).length).toBeLessThan(7800);
});

const metrics = (headers) =>
  new Promise((resolve) =>
    get(`${suite.cluster.driver.httpUrl}metrics`, { headers }, async (response) =>
      resolve([response.statusCode, (await response.toArray()).join("")]),
    ),
  );

test("metrics count jobs, tasks, shuffles and spills, and logs carry the ids of each task", async () => {
  await suite.geo.read(citiesCsv()).index({ partitions: 3 }).aggregate("max(name), max(population)").collect();
  await expect(suite.geo.dataset("absent").count()).rejects.toThrow();
  const [, text] = await metrics({ authorization: `Bearer ${token}`, host: "metrics.example" });
  const value = (name) =>
    Number(
      text
        .split("\n")
        .find((line) => line.startsWith(`geoshard_${name} `))
        .split(" ")[1],
    );
  expect(['jobs_total{outcome="not-found"}', "executors", "queued_tasks", "task_retries_total"].map(value)).toEqual([
    1, 2, 0, 0,
  ]);
  for (const name of ["shuffle_bytes_total", "spill_bytes_total"]) expect(value(name)).toBeGreaterThan(135_233 * 30);
  expect(value("task_seconds_count")).toBeGreaterThan(3);
  const line = suite.cluster
    .logs()
    .split("\n")
    .find((one) => one.includes("task finished"));
  expect(JSON.parse(line)).toMatchObject({
    job: expect.any(String),
    stage: expect.any(Number),
    task: expect.any(Number),
  });
});

test("metrics need the token and a known host name", async () => {
  expect((await metrics({}))[0]).toBe(401);
  expect((await metrics({ authorization: `Bearer ${token}`, host: "rebound.example" }))[0]).toBe(403);
});
