/** A test cluster's PostgreSQL port, through `pg` and as bare messages. */
import { once } from "node:events";
import { connect } from "node:net";
import pg from "pg";
import { onTestFinished } from "vitest";
import { int32, message } from "../../services/driver/postgres/wire/messages.js";
import { readMessage } from "../../services/driver/postgres/wire/reader.js";
import type { TestCluster } from "./cluster.js";

export function pgPortOf(cluster: TestCluster): number {
  return Number(/"postgres":"[^"]*:(\d+)"/.exec(cluster.logs())[1]);
}

/** It is closed when the test ends. */
export async function pgClient(options: pg.ClientConfig): Promise<pg.Client> {
  const client = new pg.Client({ host: "127.0.0.1", user: "postgres", database: "postgres", ssl: false, ...options });
  client.on("error", () => {});
  onTestFinished(() => void client.connection.stream.destroy());
  await client.connect();
  return client;
}

export const STARTUP = message("", int32(3 << 16), "user", "me", "");

export async function rawClient(port: number) {
  const socket = connect(port, "127.0.0.1").on("error", () => {});
  onTestFinished(() => void socket.destroy());
  await once(socket, "connect");
  /** The types of the messages up to ReadyForQuery or the end, and an error's SQLSTATE after its type. */
  async function send(...messages: Buffer[]): Promise<string> {
    socket.write(Buffer.concat(messages));
    let seen = "";
    while (!seen.endsWith("Z")) {
      const [type, fields] = await readMessage(socket, 1 << 26).catch(() => []);
      if (!type) return `${seen}.`;
      seen += type === "E" ? `E(${/\0C(\w+)/.exec(String(fields.bytes()))[1]})` : type;
    }
    return seen;
  }
  return { socket, send };
}
