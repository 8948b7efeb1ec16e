/** Files on a web server of the test's own, over TLS on loopback. */
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { createServer } from "node:https";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { afterAll, beforeAll, beforeEach, expect, test } from "vitest";
import { makeCertificates } from "../harness/certificates.js";
import { TestCluster } from "../harness/cluster.js";
import { duck } from "../harness/columnar.js";
import { filesOf, ogr2ogr, withoutGdal } from "../harness/gdal.js";
import { geoshard } from "../harness/suite.js";

const folder = mkdtempSync(join(tmpdir(), "geoshard-urls-"));
const { tlsCa, tlsCert, tlsKey } = makeCertificates(folder, "tls", "IP:127.0.0.1");
const CSV = "name,lon,lat\na,1,2\nb,3,4\n";
const files = new Map([
  ["a.csv", Buffer.from(CSV)],
  ["a.csv.gz", gzipSync(CSV)],
]);
let [asked, sent, origin, cluster] = [[], 0, "", null];

/** The query says how the server behaves. */
const server = createServer({ cert: readFileSync(tlsCert), key: readFileSync(tlsKey) }, (request, response) => {
  const { pathname, searchParams: how } = new URL(request.url, origin);
  const bytes = files.get(pathname.split("/").at(-1));
  const [, start, last] = /(\d+)-(\d+)/.exec(request.headers.range ?? "")?.map(Number) ?? [];
  asked.push(pathname);
  if (how.has("to")) return response.writeHead(302, { location: how.get("to") || request.url }).end();
  if (!bytes || (how.has("flaky") && asked.length % 2 === 1)) return response.writeHead(bytes ? 503 : 404).end();
  if (how.has("whole")) return response.end(bytes);
  const part = bytes.subarray(start, last + 1);
  sent += part.length;
  const etag = how.has("changing") ? `"${asked.length}"` : '"1"';
  response
    .writeHead(206, { etag, "content-range": `bytes ${start}-${start + part.length - 1}/${bytes.length}` })
    .end(part);
});

beforeAll(async () => {
  await once(server.listen(0, "127.0.0.1"), "listening");
  origin = `https://127.0.0.1:${server.address().port}`;
  process.env.NODE_EXTRA_CA_CERTS = tlsCa;
  cluster = await TestCluster.start({ fileRoot: `${origin}/open` });
});
beforeEach(() => {
  [asked, sent] = [[], 0];
});
afterAll(async () => {
  await cluster?.close();
  server.close();
  rmSync(folder, { recursive: true });
});

const count = (path) => cluster.geo.read(origin + path).count();

test.each(["a.csv", "a.csv.gz?signed=1", "a.csv?whole", "a.csv?flaky", "b.csv?to=a.csv"])(
  "%s is read",
  async (path) => {
    expect(await count(`/open/${path}`)).toBe(2);
  },
);

test("a query of one column fetches little of a Parquet file", async () => {
  const path = join(folder, "wide.parquet");
  await duck(`COPY (SELECT i % 7 AS k, md5(i::VARCHAR) AS noise FROM range(200000) t(i)) TO '${path}'`);
  files.set("wide.parquet", readFileSync(path));
  expect(await cluster.geo.sql(`select max(k) from '${origin}/open/wide.parquet'`).collect()).toEqual([{ max: 6 }]);
  expect(sent).toBeLessThan(files.get("wide.parquet").length / 5);
});

test.skipIf(withoutGdal)("a shapefile's other files are found beside it", async () => {
  ogr2ogr(
    join(folder, "s.shp"),
    '{"type":"Feature","properties":{"v":5},"geometry":{"type":"Point","coordinates":[1,2]}}',
  );
  for (const [extension, bytes] of Object.entries(filesOf(join(folder, "s.shp")))) files.set(`s.${extension}`, bytes);
  expect(await cluster.geo.read(`${origin}/open/s.shp`).select("v, ST_SRID(geometry) as srid").collect()).toEqual([
    { v: 5, srid: 4326 },
  ]);
});

test.each([
  "/shut/a.csv",
  "/opener/a.csv",
  "/open/../shut/a.csv",
  "/open/..%2fshut/a.csv",
  "/open/b.csv?to=/shut/a.csv",
  "/open/b.csv?to=%2Fopen%2Fc.csv%3Fto%3D%2Fshut%2Fa.csv",
])("%s is outside the root, and is never fetched", async (path) => {
  await expect(count(path)).rejects.toMatchObject({
    code: "forbidden",
    message: expect.stringContaining("--file-root"),
  });
  expect(asked.filter((one) => !/^\/open\/[bc]/.test(one))).toEqual([]);
});

test.each([
  ["none.csv?secret=1", /none\.csv: the server answered 404/],
  ["a.csv?changing", /changed while it was being read/],
  ["a.csv?to=", /redirects more than 10 times/],
  ["a.csv?to=file:///a.csv", /is not followed/],
])("%s fails with its cause", async (path, message) => {
  await expect(count(`/open/${path}`)).rejects.toThrow(message);
});

test("the command's own cluster reads any URL, if it trusts the server", async () => {
  const run = (authority) =>
    geoshard(["query", `${origin}/shut/a.csv`, "--count"], { env: { NODE_EXTRA_CA_CERTS: authority } });
  expect((await run(tlsCa)).stdout).toBe("2\n");
  expect((await run("")).stderr).toMatch(/Cannot fetch .*certificate/);
});
