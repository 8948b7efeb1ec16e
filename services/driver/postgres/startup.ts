/** What comes before a connection's first query: TLS, the startup packet and the password. */
import { once } from "node:events";
import type { Socket } from "node:net";
import { createSecureContext, TLSSocket } from "node:tls";
import { readPems } from "../../core/rpc/tls.js";
import type { Settings } from "../../core/settings.js";
import { FatalError, violation } from "./wire/errors.js";
import { int32, message } from "./wire/messages.js";
import { type Fields, readMessage, readPacket } from "./wire/reader.js";
import { MECHANISM, scramOf } from "./wire/scram.js";

const MOST_BYTES = 10_000;
const [CANCEL, ASKS_TLS, ASKS_GSS] = [80877102, 80877103, 80877104];

/** Its socket is replaced when TLS begins. */
export interface Link {
  socket: Socket;
}

export type Greeting =
  | { readonly kind: "cancel"; readonly key: string }
  | { readonly kind: "session"; readonly mayWrite: boolean; readonly options: ReadonlyMap<string, string> };

export function greeter(settings: Settings): (link: Link) => Promise<Greeting> {
  const { token, readToken, tlsMutual } = settings;
  const { ca, cert, key } = readPems(settings);
  const secureContext = cert && key && createSecureContext({ cert, key, ca: ca ?? undefined });
  const challenge = token || readToken ? scramOf([token, readToken]) : null;

  async function secure(link: Link): Promise<void> {
    // Bytes that came early are not protected, and a stranger may have put them there.
    if (link.socket.readableLength > 0) throw violation("There is plain text after the request for TLS.");
    link.socket.write(secureContext ? "S" : "N");
    if (!secureContext) return;
    const socket = new TLSSocket(link.socket, { isServer: true, secureContext, requestCert: tlsMutual });
    link.socket = socket.on("error", () => {});
    await Promise.race([once(socket, "secure"), once(socket, "close")]);
    if (tlsMutual && !isTrusted(socket))
      throw new FatalError("28000", "The cluster needs a client certificate of its authority. Set sslcert and sslkey.");
  }

  /** Gives whether the password may write. */
  async function authenticate({ socket }: Link): Promise<boolean> {
    if (!challenge) return true;
    const answer = async (): Promise<Fields> => {
      const [type, fields] = await readMessage(socket, MOST_BYTES);
      if (type !== "p") throw violation("A password is due.");
      return fields;
    };
    socket.write(message("R", int32(10), MECHANISM, ""));
    const first = await answer();
    if (first.text() !== MECHANISM) throw violation(`The only way to log in is ${MECHANISM}.`);
    const { text, judge } = challenge(String(first.value()));
    socket.write(message("R", int32(11), Buffer.from(text)));
    const proved = judge(String((await answer()).bytes()));
    if (!proved) throw new FatalError("28P01", "The password is wrong. It is the cluster's token.");
    socket.write(message("R", int32(12), Buffer.from(proved.serverFinal)));
    return proved.password === 0;
  }

  return async (link) => {
    const asked = new Set<number>();
    for (;;) {
      const packet = await readPacket(link.socket, MOST_BYTES);
      const code = packet.int32();
      if (code === CANCEL) return { kind: "cancel", key: packet.bytes().toString("hex") };
      if (asked.size === asked.add(code).size) throw violation("Encryption was asked for twice.");
      if (code === ASKS_TLS) await secure(link);
      else if (code === ASKS_GSS) link.socket.write("N");
      else {
        const options = optionsIn(code, packet, link);
        if (secureContext && !(link.socket instanceof TLSSocket))
          throw new FatalError("28000", "The cluster needs TLS. Set sslmode=verify-full.");
        return { kind: "session", options, mayWrite: await authenticate(link) };
      }
    }
  };
}

/** Only `tls.Server` sets `authorized`, from this, and it cannot take a socket after plain text. */
function isTrusted(socket: TLSSocket): boolean {
  const { ssl } = socket as TLSSocket & { ssl?: { verifyError(): Error | null } };
  return socket.getPeerX509Certificate() !== undefined && ssl?.verifyError() === null;
}

function optionsIn(version: number, packet: Fields, { socket }: Link): Map<string, string> {
  if (version >>> 16 !== 3) throw new FatalError("0A000", "This port speaks version 3 of PostgreSQL's protocol.");
  const options = new Map<string, string>();
  for (let name = packet.text(); name !== ""; name = packet.text()) options.set(name, packet.text());
  packet.end();
  const extensions = [...options.keys()].filter((name) => name.startsWith("_pq_."));
  if ((version & 0xffff) > 0 || extensions.length > 0)
    socket.write(message("v", int32(3 << 16), int32(extensions.length), ...extensions));
  for (const name of extensions) options.delete(name);
  return options;
}
