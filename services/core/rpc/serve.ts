/** A service's gRPC server: TLS, tokens, health and reflection around its own handlers. */

import { type Metadata, ServerCredentials, ServerInterceptingCall, type ServerInterceptor } from "@grpc/grpc-js";
import type { PackageDefinition } from "@grpc/proto-loader";
import { Access, checkExposure } from "../access.js";
import { GeoshardError } from "../errors.js";
import type { Launch, Role, Settings } from "../settings.js";
import { type Listener, listen, type Serving } from "./contract.js";
import { toStatus } from "./status.js";
import { serverCredentials } from "./tls.js";

export interface Server extends Listener {
  /** What the health service says of the name "", which starts as false. The name "live" is always serving. */
  setServing(serving: boolean): void;
}

export function authorizationOf(metadata: Metadata): string {
  return String(metadata.get("authorization")[0] ?? "");
}

export async function serve(
  role: Role,
  settings: Settings,
  { isPrivate }: Launch,
  services: Serving["services"],
): Promise<Server> {
  checkExposure(role, settings);
  const { host, port } = settings;
  const base = {
    host,
    port,
    credentials: serverCredentials(settings),
    guard: guardOf(role, new Access(settings)),
    services,
  };
  if (isPrivate) return { ...(await listen(base)), setServing: () => {} };
  const [{ HealthImplementation }, { ReflectionService }, { DESCRIPTORS }] = await Promise.all([
    import("grpc-health-check"),
    import("@grpc/reflection"),
    import("./generated/descriptors.js"),
  ]);
  const health = new HealthImplementation({ "": "NOT_SERVING", live: "SERVING" });
  // Of a package's definition, reflection reads only the descriptors of its files.
  const files = { fileDescriptorProtos: DESCRIPTORS.map((file) => Buffer.from(file, "base64")) };
  const reflection = new ReflectionService({ files } as unknown as PackageDefinition, {
    services: Object.keys(services).map((name) => `geoshard.v1.${name}`),
  });
  const main = await listen({ ...base, standard: [health, reflection] });
  try {
    const plain = {
      host,
      port: settings.healthPort,
      credentials: ServerCredentials.createInsecure(),
      services: {},
      standard: [health],
    };
    const probes = settings.healthPort > 0 ? await listen(plain) : null;
    return {
      port: main.port,
      setServing: (serving) => health.setStatus("", serving ? "SERVING" : "NOT_SERVING"),
      close() {
        main.close();
        probes?.close();
      },
    };
  } catch (error) {
    main.close();
    throw error;
  }
}

/** Checks the token as the headers arrive, before any message is read. */
function guardOf(role: Role, access: Access): ServerInterceptor {
  return ({ path }, call) => {
    const forExecutors = role === "executor" || path.startsWith("/geoshard.v1.ClusterService/");
    return new ServerInterceptingCall(call, {
      start: (begin) =>
        begin({
          onReceiveMessage: (message, next) =>
            message instanceof GeoshardError ? call.sendStatus(toStatus(message)) : next(message),
          onReceiveMetadata(metadata, next) {
            const header = authorizationOf(metadata);
            if (
              path.startsWith("/grpc.health.v1.Health/") ||
              (forExecutors ? access.executor(header) : access.client(header))
            )
              return next(metadata);
            const advice = forExecutors ? "--executor-token or GEOSHARD_EXECUTOR_TOKEN" : "--token or GEOSHARD_TOKEN";
            call.sendStatus(
              toStatus(
                new GeoshardError("unauthenticated", `The token is ${header ? "wrong" : "missing"}. Set ${advice}.`),
              ),
            );
          },
        }),
    });
  };
}
