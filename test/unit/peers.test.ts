import { once } from "node:events";
import { createServer } from "node:net";
import { expect, test } from "vitest";
import { Peers } from "../../services/core/rpc/peers.js";
import { callerOf } from "../../services/core/rpc/tls.js";

test("fetches from a frozen executor fail once it is lost, also those that start later", async () => {
  const sockets = [];
  const frozen = createServer((socket) => sockets.push(socket)).listen(0, "127.0.0.1");
  await once(frozen, "listening");
  const address = `127.0.0.1:${frozen.address().port}`;
  const peers = new Peers(callerOf({}, ""));
  const fetch = () => peers.fetch(address, [{ bytes: 1 }], new AbortController().signal).next();
  const early = fetch();
  await once(frozen, "connection");
  peers.forget(address);
  await expect(early).rejects.toThrow("was lost");
  await expect(fetch()).rejects.toThrow("was lost");
  for (const socket of sockets) socket.destroy();
  frozen.close();
});
