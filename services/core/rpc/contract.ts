/** Clients and servers for the services of `proto/`. */
import * as grpc from "@grpc/grpc-js";
import { GeoshardError, messageOf, usageError } from "../errors.js";
import { joinAddress } from "../parse.js";
import { codecOf } from "./codec.js";
import type * as wire from "./generated/index.js";
import { SERVICES } from "./generated/services.js";
import type { Caller } from "./tls.js";

/** Bulk bytes travel in messages of this size, well under gRPC's default limit of 4 MiB. */
export const CHUNK_BYTES = 1 << 20;

const MOST_REQUEST_FIELDS = 2_000_000;

interface Clients {
  DriverService: wire.DriverServiceClient;
  ClusterService: wire.ClusterServiceClient;
  ExecutorService: wire.ExecutorServiceClient;
}

const LIMITS: grpc.ChannelOptions = {
  // A plan may hold a large geometry.
  "grpc.max_receive_message_length": 256 << 20,
  "grpc-node.max_session_memory": 4096,
  "grpc.enable_channelz": 0,
  // Pings find a peer that vanished without closing its connection.
  "grpc.keepalive_time_ms": 15_000,
  "grpc.keepalive_timeout_ms": 60_000,
};

const CLIENT_OPTIONS: grpc.ChannelOptions = {
  ...LIMITS,
  // grpc-js honours the window on clients only, which is why bulk data is pulled and never pushed.
  "grpc-node.flow_control_window": 4 << 20,
  "grpc.enable_retries": 0,
  "grpc.enable_http_proxy": 0,
  "grpc.service_config_disable_resolution": 1,
  "grpc.use_local_subchannel_pool": 1,
  "grpc.initial_reconnect_backoff_ms": 100,
  "grpc.max_reconnect_backoff_ms": 1000,
};

const sizes = new WeakMap<object, number>();

/** How many bytes an executor's message took on the wire. */
export function wireBytes(request: wire.AttachRequest): number {
  return sizes.get(request) ?? 0;
}

/** grpc-js would hide the cause, so the server's guard reports it. */
function orError(deserialize: (bytes: Buffer) => object): (bytes: Buffer) => object {
  return (bytes) => {
    try {
      return deserialize(bytes);
    } catch (error) {
      return usageError(`The request cannot be decoded: ${messageOf(error)}.`);
    }
  };
}

function serviceDefinition(service: keyof Clients): grpc.ServiceDefinition {
  const methods = SERVICES[service].map(({ name, requestType, requestStream, responseType, responseStream }) => {
    const request = codecOf<object>(requestType, service === "DriverService" ? MOST_REQUEST_FIELDS : Infinity);
    const response = codecOf<object>(responseType);
    const measured = (bytes: Buffer): object => {
      const message = request.deserialize(bytes);
      sizes.set(message, bytes.length);
      return message;
    };
    const method = {
      path: `/geoshard.v1.${service}/${name}`,
      originalName: name[0].toLowerCase() + name.slice(1),
      requestStream,
      responseStream,
      requestSerialize: request.serialize,
      requestDeserialize: name === "Attach" ? measured : orError(request.deserialize),
      responseSerialize: response.serialize,
      responseDeserialize: response.deserialize,
    };
    return [name, method];
  });
  return Object.fromEntries(methods);
}

export const broadcastCodec = codecOf<wire.Broadcast>("Broadcast");

export function dial<Name extends keyof Clients>(
  name: Name,
  address: string,
  { channelTo, token }: Caller,
): Clients[Name] {
  const Client = grpc.makeClientConstructor(serviceDefinition(name), name);
  const channel = channelTo(address);
  const options: grpc.ClientOptions = {
    ...CLIENT_OPTIONS,
    ...channel.options,
    callInvocationTransformer(call) {
      if (token) call.metadata.set("authorization", `Bearer ${token}`);
      return call;
    },
  };
  return new Client(address, channel.credentials, options) as unknown as Clients[Name];
}

export interface Listener {
  readonly port: number;
  close(): void;
}

export interface Serving {
  readonly host: string;
  readonly port: number;
  readonly credentials: grpc.ServerCredentials;
  readonly guard?: grpc.ServerInterceptor;
  readonly services: Partial<Record<keyof Clients, grpc.UntypedServiceImplementation>>;
  /** Services that add themselves, such as health. */
  readonly standard?: readonly { addToServer(server: grpc.Server): void }[];
}

export async function listen({ host, port, credentials, guard, services, standard = [] }: Serving): Promise<Listener> {
  // Our own error says the same as grpc-js's log line about a failed bind.
  if (!process.env.GRPC_VERBOSITY) grpc.setLogVerbosity(grpc.logVerbosity.NONE);
  const server = new grpc.Server({ ...LIMITS, interceptors: guard ? [guard] : [] } as grpc.ServerOptions);
  for (const [name, handlers] of Object.entries(services))
    server.addService(serviceDefinition(name as keyof Clients), handlers);
  for (const service of standard) service.addToServer(server);
  const address = joinAddress(host, port);
  const bound = await new Promise<number>((resolve, reject) => {
    server.bindAsync(address, credentials, (error, actual) => {
      if (!error) return resolve(actual);
      const cause = /EADDRINUSE/.test(error.message)
        ? "the port is in use. Choose another with --port"
        : messageOf(error);
      reject(new GeoshardError("unavailable", `Cannot listen on ${address}: ${cause}.`));
    });
  });
  return { port: bound, close: () => server.forceShutdown() };
}
