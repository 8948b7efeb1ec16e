/** The thread of the embedded PostgreSQL. It answers each batch of the protocol's messages with PostgreSQL's own. */
import { parentPort } from "node:worker_threads";
import { PGlite } from "@electric-sql/pglite";

const starting = PGlite.create();
parentPort?.on("message", async (messages: Uint8Array) => {
  parentPort?.postMessage(new Uint8Array(await (await starting).execProtocolRaw(messages)));
});
