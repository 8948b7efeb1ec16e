import { beforeAll, describe, expect, test } from "vitest";
import { checkExposure } from "../../services/core/access.js";
import { resolveSettings, SETTINGS, variableOf } from "../../services/core/settings.js";
import {
  canRender,
  environmentOf,
  find,
  type Manifest,
  OVERLAYS,
  podOf,
  render,
  validate,
} from "../harness/manifests.js";

const ROLES = ["driver", "executor"] as const;
const SECRETS = {
  "geoshard-tokens": { token: "a-token-for-the-clients", "executor-token": "a-token-for-the-executors" },
  "geoshard-s3": {},
};

test.each([
  ["a wrong type", { ports: [{ port: "7400" }] }, "/spec/ports/0/port must be integer"],
  ["a missing field", { ports: [{ name: "grpc" }] }, "required property port"],
  ["an unknown field", { ports: [{ port: 7400, targetport: 1 }] }, "Unknown fields: Service.spec.ports.0.targetport"],
])("validation refuses %s", async (_, spec, message) => {
  const service = { apiVersion: "v1", kind: "Service", metadata: { name: "a" }, spec };
  await expect(validate(service)).rejects.toThrow(message);
});

describe.skipIf(!canRender).each(OVERLAYS)("the %s overlay", (overlay) => {
  let manifests: Manifest[];
  beforeAll(async () => {
    manifests = await render(overlay);
  });
  const variablesOf = (role, secrets = SECRETS) => environmentOf(manifests, podOf(manifests, role), "pod-ip", secrets);
  const settingsOf = (role) => {
    const variables = variablesOf(role);
    return resolveSettings(role, Object.fromEntries(Object.keys(SETTINGS).map((n) => [n, variables[variableOf(n)]])));
  };
  const selected = (labels) =>
    ROLES.filter((role) =>
      Object.entries(labels).every(([key, value]) => podOf(manifests, role).labels[key] === value),
    );

  test("fits the Kubernetes schemas, in one namespace", async () => {
    for (const manifest of manifests) await validate(manifest);
    expect(new Set(manifests.map(({ metadata }) => metadata.namespace))).toEqual(new Set(["geoshard"]));
  });

  test("has one driver, never two, behind the Service that executors dial", () => {
    const driver = find(manifests, "StatefulSet", "geoshard-driver").spec;
    expect(driver.replicas).toBe(1);
    expect(selected(driver.selector.matchLabels)).toEqual(["driver"]);
    const [name, port] = settingsOf("executor").driver.split(":");
    const { selector, ports } = find(manifests, "Service", name).spec;
    expect(selected(selector)).toEqual(["driver"]);
    expect(ports[0].port).toBe(Number(port));
    const targets = ports.map(({ targetPort }) =>
      podOf(manifests, "driver").container.ports.find((one) => one.name === targetPort),
    );
    const settings = settingsOf("driver");
    expect(targets.map(({ containerPort }) => containerPort)).toEqual([settings.port, settings.httpPort]);
    expect(settings.httpHosts).toContain("geoshard.geoshard.svc");
  });

  test("takes tokens from a Secret that it does not supply, and keeps the clients' from executors", () => {
    expect(manifests.map(({ kind }) => kind)).not.toContain("Secret");
    for (const role of ROLES) {
      expect(() => variablesOf(role, { ...SECRETS, "geoshard-tokens": {} })).toThrow("TOKEN has no value");
      expect(settingsOf(role).insecure).toBe(false);
      checkExposure(role, settingsOf(role));
    }
    expect(settingsOf("executor").token).toBe("");
  });

  test.each(ROLES)("sets only variables that the %s knows", (role) => {
    const names = Object.keys(variablesOf(role)).filter((name) => name.startsWith("GEOSHARD_"));
    expect(Object.keys(SETTINGS).map(variableOf)).toEqual(expect.arrayContaining(names));
    expect(podOf(manifests, role).enableServiceLinks).toBe(false);
  });

  test.each(ROLES)("runs the %s without root, on a read-only root, with a spill volume and gRPC probes", (role) => {
    const { container, containers, securityContext, volumes } = podOf(manifests, role);
    const { scratch, healthPort: port } = settingsOf(role);
    expect(containers).toHaveLength(1);
    expect(securityContext).toMatchObject({ runAsNonRoot: true, runAsUser: 1000 });
    expect(container.securityContext).toEqual({
      readOnlyRootFilesystem: true,
      allowPrivilegeEscalation: false,
      capabilities: { drop: ["ALL"] },
    });
    const spill = container.volumeMounts.find(({ mountPath }) => mountPath === scratch);
    expect(volumes.find(({ name }) => name === spill.name)).toHaveProperty("emptyDir");
    expect(container.startupProbe.grpc).toEqual({ port, service: "live" });
    expect(container.livenessProbe.grpc).toEqual({ port, service: "live" });
    expect(container.readinessProbe.grpc).toEqual({ port });
  });

  test.each(ROLES)("leaves every plain setting of the %s to the ConfigMap", (role) => {
    const fixed = podOf(manifests, role).container.env.filter(
      ({ name, value }) => value && !value.includes(`$(${name})`),
    );
    expect(fixed).toEqual([]);
  });

  test("fits a driver and two executors into the 17 GiB that a default EKS node offers", () => {
    const gib = (role) => Number.parseInt(podOf(manifests, role).container.resources.requests["ephemeral-storage"], 10);
    expect(gib("driver") + 2 * gib("executor")).toBeLessThan(17);
  });

  test("has executors that advertise their address, are sized by their limits and have time to drain", () => {
    const { container, terminationGracePeriodSeconds } = podOf(manifests, "executor");
    expect(settingsOf("executor").advertise).toBe("pod-ip");
    expect(terminationGracePeriodSeconds).toBeGreaterThanOrEqual(settingsOf("executor").drainTimeout + 10);
    expect(Object.keys(container.resources.limits)).toEqual(["cpu", "memory"]);
    expect(variablesOf("executor")).not.toHaveProperty("GEOSHARD_SLOTS");
    expect(variablesOf("executor")).not.toHaveProperty("GEOSHARD_MEMORY");
  });

  test("gives the number of executors one owner, and evicts them one at a time", () => {
    const { replicas, selector } = find(manifests, "Deployment", "geoshard-executor").spec;
    const scaled = manifests.flatMap(({ spec }) => spec?.scaleTargetRef ?? []);
    const executors = { apiVersion: "apps/v1", kind: "Deployment", name: "geoshard-executor" };
    expect([replicas, scaled]).toEqual(overlay === "trial" ? [2, []] : [undefined, [executors]]);
    expect(selected(selector.matchLabels)).toEqual(["executor"]);
    expect(find(manifests, "PodDisruptionBudget", "geoshard-executor").spec).toMatchObject({
      maxUnavailable: 1,
      selector,
    });
  });

  test("lets its pods reach each other, labelled clients reach the driver, and nobody else in", () => {
    const allowed = (labels, role) =>
      manifests
        .filter(({ kind, spec }) => kind === "NetworkPolicy" && selected(spec.podSelector.matchLabels).includes(role))
        .flatMap(({ spec }) => spec.ingress)
        .filter(({ from }) =>
          from.some(({ podSelector }) => Object.entries(podSelector.matchLabels).every(([k, v]) => labels[k] === v)),
        )
        .flatMap(({ ports }) => ports.map(({ port }) => port));
    for (const to of ROLES) {
      for (const from of ROLES) expect(allowed(podOf(manifests, from).labels, to)).toEqual([settingsOf(to).port]);
      expect(allowed({ "geoshard-client": "true" }, to)).toEqual(to === "driver" ? [7400, 7401] : []);
      expect(allowed({}, to)).toEqual([]);
    }
  });

  test("has a store that every pod reaches", () => {
    const { store } = settingsOf("driver");
    if (overlay === "s3") return expect(store).toMatch(/^s3:\/\//);
    for (const role of ROLES) {
      const { container, volumes } = podOf(manifests, role);
      const mount = container.volumeMounts.find(({ mountPath }) => mountPath === store);
      const { claimName } = volumes.find(({ name }) => name === mount.name).persistentVolumeClaim;
      const { accessModes } = find(manifests, "PersistentVolumeClaim", claimName).spec;
      expect(accessModes).toEqual([overlay === "trial" ? "ReadWriteOnce" : "ReadWriteMany"]);
    }
  });
});
