import { execFile, execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, describe, expect, test } from "vitest";
import { makeCertificates, tlsFlags } from "../harness/certificates.js";
import { COMMAND } from "../harness/cluster.js";
import { clientEnvironment } from "../harness/python.js";
import { CACHE, citiesCsv, countiesGeoJson } from "../harness/real-data.js";
import { useCluster } from "../harness/suite.js";

const DESCRIPTORS = "clients/python/src/geoshard/driver.binpb";
const BUILD = "build --as-file-descriptor-set --exclude-source-info --path proto/geoshard/v1/driver.proto -o";

test(`the Python client has today's contract, as from: npx buf ${BUILD} ${DESCRIPTORS}`, () => {
  const built = execFileSync(process.execPath, ["node_modules/@bufbuild/buf/bin/buf", ...BUILD.split(" "), "-"]);
  expect(readFileSync(DESCRIPTORS).equals(built)).toBe(true);
});

describe.skipIf(!process.env.CI)("the Python client", () => {
  const folder = mkdtempSync(join(tmpdir(), "geoshard-python-"));
  afterAll(() => rmSync(folder, { recursive: true }));
  const tls = process.env.CI ? makeCertificates(folder) : {};
  const flags = [...tlsFlags(tls), "--executor-token", "worker"];
  const t = useCluster({
    fileRoot: CACHE,
    connect: { ...tls, token: "writer" },
    driverFlags: [...flags, "--token", "writer", "--read-token", "reader"],
    executorFlags: flags,
  });

  test("passes its own tests", { timeout: 400_000 }, async () => {
    const env = clientEnvironment();
    env.CLUSTERS = JSON.stringify({
      address: t.cluster.driver.address,
      tls: { tls_ca: tls.tlsCa, tls_server_name: "geoshard" },
      command: [process.execPath, COMMAND],
      cities: citiesCsv(),
      counties: countiesGeoJson(),
    });
    const args = ["-m", "pytest", "-q", "--tb=short", "-p", "no:cacheprovider", "clients/python/tests"];
    const output = await new Promise((done) =>
      execFile("python3", args, { env }, (_, out, errors) => done(out + errors)),
    );
    expect(output).toMatch(/^\d+ passed/m);
  });
});
