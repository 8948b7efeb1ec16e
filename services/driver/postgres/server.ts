/** The driver's PostgreSQL port. */
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";
import { GeoshardError, messageOf } from "../../core/errors.js";
import { joinAddress } from "../../core/parse.js";
import type { Cluster } from "../cluster/cluster.js";
import { SystemCatalog } from "./catalog/system-catalog.js";
import { Connection } from "./connection.js";
import { Session } from "./session.js";
import { greeter, type Link } from "./startup.js";
import { asPgError, FatalError } from "./wire/errors.js";
import { report } from "./wire/messages.js";
import { ClosedError } from "./wire/reader.js";

/** Connections that have yet to log in, or that only cancel, have places of their own. */
const MOST_ARRIVING = 100;
const LOGIN_MS = 20_000;
const FAREWELL_MS = 1000;

export interface PostgresServer {
  readonly address: string;
  close(): void;
}

export async function servePostgres(cluster: Cluster): Promise<PostgresServer> {
  const { settings, log } = cluster;
  const greet = greeter(settings);
  const catalog = new SystemCatalog(cluster);
  const sessions = new Map<string, Session>();
  const [links, arriving] = [new Set<Link>(), new Set<Link>()];

  async function converse(link: Link): Promise<void> {
    // The oldest gives way, so that silent strangers cannot keep everyone else out.
    for (const oldest of arriving.size >= MOST_ARRIVING ? [...arriving].slice(0, 1) : []) {
      arriving.delete(oldest);
      oldest.socket.destroy();
    }
    arriving.add(link);
    const late = setTimeout(() => link.socket.destroy(), LOGIN_MS);
    const greeting = await greet(link).finally(() => {
      arriving.delete(link);
      clearTimeout(late);
    });
    if (greeting.kind === "cancel") return sessions.get(greeting.key)?.cancel();
    if (sessions.size >= settings.pgConnections)
      throw new FatalError("53300", `The driver already has ${sessions.size} connections, its --pg-connections.`);
    const key = randomBytes(8);
    // The first half passes for a process id.
    key[0] &= 0x7f;
    const session = new Session(cluster, catalog, greeting);
    sessions.set(key.toString("hex"), session);
    link.socket.once("close", () => session.close());
    try {
      await new Connection(link.socket, session).serve(key);
    } finally {
      sessions.delete(key.toString("hex"));
      session.close();
    }
  }

  const server = createServer({ noDelay: true, keepAlive: true, keepAliveInitialDelay: 15_000 }, async (socket) => {
    const link = { socket: socket.on("error", () => {}) };
    links.add(link);
    await converse(link).catch((error: unknown) => {
      if (error instanceof ClosedError) return;
      const { state, message } = asPgError(error);
      log.info({ state, cause: message }, "PostgreSQL connection refused or ended");
      link.socket.write(report("FATAL", state, message));
    });
    links.delete(link);
    link.socket.end().resume();
    setTimeout(() => link.socket.destroy(), FAREWELL_MS).unref();
  });
  await once(server.listen(settings.pgPort, settings.host), "listening").catch((error: unknown) => {
    catalog.close();
    throw new GeoshardError("unavailable", `Cannot serve PostgreSQL: ${messageOf(error)}. Choose another --pg-port.`);
  });
  server.on("error", (error) => log.warn({ cause: error.message }, "PostgreSQL connection not accepted"));
  return {
    address: joinAddress(settings.host, (server.address() as AddressInfo).port),
    close() {
      server.close();
      for (const { socket } of links) socket.destroy();
      catalog.close();
    },
  };
}
