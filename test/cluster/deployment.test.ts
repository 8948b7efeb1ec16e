import { once } from "node:events";
import { chmodSync, chownSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { makeCertificates } from "../harness/certificates.js";
import {
  canRender,
  environmentOf,
  type Manifest,
  type Pod,
  podOf,
  render,
  type Secrets,
} from "../harness/manifests.js";
import { canMakeNamespaces, type Mount, Network, NODE_ADDRESS } from "../harness/namespaces.js";
import { installedPackage } from "../harness/packed.js";
import { citiesCsv, countiesGeoJson } from "../harness/real-data.js";
import { motoCommand } from "../harness/s3.js";

const resolve = (name: string) => JSON.stringify(createRequire(import.meta.url).resolve(name));
const eventually = (check: () => unknown) => vi.waitFor(check, { timeout: 60_000, interval: 200 });
const TOKENS = { token: "a-token-for-the-clients", "executor-token": "a-token-for-the-executors" };
const BUCKET = "test-bucket";

// As the kubelet probes: from the node, to the pod's address, in plain text and with no token.
const PROBE = `
  const grpc = require(${resolve("@grpc/grpc-js")});
  const Health = grpc.makeGenericClientConstructor(require(${resolve("grpc-health-check")}).service);
  const check = ({ address, port, service = "" }) => new Promise((done) =>
    new Health(address + ":" + port, grpc.credentials.createInsecure())
      .check({ service }, { deadline: Date.now() + 5000 }, (error, reply) => done(error?.message ?? reply.status)));
  Promise.all(JSON.parse(process.argv[1]).map(check)).then((all) => console.log(JSON.stringify(all)));`;

async function printed(pods, text: string) {
  for (const { process } of pods) {
    await eventually(() => expect(process.output.includes(text) || process.child.exitCode !== null).toBe(true));
    expect(process.output).toContain(text);
  }
}

/** Folders for a pod's volumes: a claim is shared by all pods, and anything else is the pod's own. */
function mountsOf({ container, volumes, securityContext }: Pod, folder: string, secrets: Secrets): Mount[] {
  return container.volumeMounts.map(({ name, mountPath, subPath = "", readOnly = false }) => {
    const { persistentVolumeClaim: claim, secret } = volumes.find((volume) => volume.name === name);
    const source = claim ? join(folder, claim.claimName, subPath) : mkdtempSync(join(folder, name));
    const own = (path: string, mode: number) => {
      chownSync(path, 0, securityContext.fsGroup);
      chmodSync(path, mode);
    };
    mkdirSync(source, { recursive: true });
    own(source, 0o2770);
    for (const [key, value] of Object.entries(secret ? secrets[secret.secretName] : {})) {
      writeFileSync(join(source, key), value);
      own(join(source, key), secret.defaultMode);
    }
    return { source, target: mountPath, readOnly };
  });
}

// Between them, these two have both kinds of store, and plain text as well as TLS.
describe.skipIf(!canRender || !canMakeNamespaces).concurrent.each(["tls", "s3"])("the %s overlay", (overlay) => {
  let folder: string, project: string, network: Network, manifests: Manifest[], secrets: Secrets;
  let certificates: ReturnType<typeof makeCertificates>;
  const pods = [];

  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), "geoshard-deployment-"));
    [project, manifests] = await Promise.all([installedPackage(), render(overlay)]);
    network = await Network.create();
    certificates = makeCertificates(folder);
    const [ca, cert, key] = ["tlsCa", "tlsCert", "tlsKey"].map((name) => readFileSync(certificates[name], "utf8"));
    secrets = {
      "geoshard-tokens": TOKENS,
      "geoshard-tls": { "ca.crt": ca, "tls.crt": cert, "tls.key": key },
      "geoshard-s3": {
        AWS_ACCESS_KEY_ID: "TESTKEY",
        AWS_SECRET_ACCESS_KEY: "TESTKEY",
        AWS_ENDPOINT_URL: `http://${NODE_ADDRESS}:9000`,
        AWS_EC2_METADATA_DISABLED: "true",
      },
    };
    if (overlay === "s3") {
      manifests = JSON.parse(JSON.stringify(manifests).replaceAll("YOUR_BUCKET", BUCKET));
      const server = network.node.start(motoCommand(NODE_ADDRESS, 9000, BUCKET));
      await eventually(() => expect(server.output).toContain("9000"));
    }
    for (const role of ["driver", "executor", "executor"] as const) {
      pods.push({ spec: podOf(manifests, role), host: await network.addHost() });
    }
  });

  afterAll(async () => {
    await network?.close();
    rmSync(folder, { recursive: true, force: true });
  });

  function start(pod) {
    const { container, securityContext } = pod.spec;
    pod.process = pod.host.startContainer(folder, {
      command: [...container.command, ...(container.args ?? [])],
      env: environmentOf(manifests, pod.spec, pod.host.address, secrets),
      uid: securityContext.runAsUser,
      gid: securityContext.runAsGroup,
      mounts: mountsOf(pod.spec, folder, secrets),
      hosts: { geoshard: pods[0].host.address },
      project,
    });
  }

  async function probe(some, ...kinds: string[]) {
    const probes = some.flatMap(({ spec, host }) =>
      kinds.map((kind) => ({ address: host.address, ...spec.container[`${kind}Probe`].grpc })),
    );
    return new Set(JSON.parse(await network.node.run([process.execPath, "-e", PROBE, JSON.stringify(probes)])));
  }

  function geoshard(...args: string[]) {
    const tls = overlay === "tls" ? ["--tls-ca", certificates.tlsCa, "--tls-server-name", "geoshard"] : [];
    const command = [process.execPath, join(project, "node_modules/.bin/geoshard"), ...args, ...tls];
    return network.node.run([...command, "--driver", `${pods[0].host.address}:7400`], {
      GEOSHARD_TOKEN: TOKENS.token,
    });
  }

  const mainJob = () => geoshard("join", "cities", countiesGeoJson(), "--count");
  const registered = async () =>
    JSON.parse(await geoshard("status", "--json"))
      .executors.map(({ address }) => address)
      .sort();

  test("passes its probes and the main job, also while an executor is cut off", async ({ onTestFailed }) => {
    onTestFailed(() => console.error(pods.map((pod) => pod.process?.output).join("\n")));
    const [driver, ...executors] = pods;
    const [kept, lost] = executors;

    for (const executor of executors) start(executor);
    await printed(executors, "listening on");
    expect(await probe(executors, "startup", "liveness")).toEqual(new Set(["SERVING"]));
    expect(await probe(executors, "readiness")).toEqual(new Set(["NOT_SERVING"]));

    start(driver);
    await printed([driver], "listening on");
    await printed(executors, '"registered"');
    expect(await probe(pods, "startup", "liveness", "readiness")).toEqual(new Set(["SERVING"]));
    expect(await registered()).toEqual(executors.map(({ host }) => `${host.address}:7400`));
    for (const { process } of pods) {
      expect(readFileSync(`/proc/${process.child.pid}/status`, "utf8")).toMatch(/^Uid:\s1000\s.*^CapEff:\s0+$/ms);
      expect(() => writeFileSync(`/proc/${process.child.pid}/root/file`, "")).toThrow("EROFS");
    }

    // The expected count is PostGIS's.
    await geoshard("load", "cities", citiesCsv(), "--partitions", "8");
    expect(await mainJob()).toBe("16881\n");

    await network.cutOff(lost.host);
    expect(await mainJob()).toBe("16881\n");
    await eventually(async () => expect(await registered()).toEqual([`${kept.host.address}:7400`]));

    for (const { process } of [kept, driver]) {
      process.child.kill("SIGTERM");
      expect(await once(process.child, "exit")).toEqual([0, null]);
    }
  });
});
