/** The server's side of SCRAM-SHA-256, from RFC 5802 and RFC 7677, with no channel binding. */
import { createHash, createHmac, pbkdf2Sync, randomBytes, timingSafeEqual } from "node:crypto";
import { violation } from "./errors.js";

export const MECHANISM = "SCRAM-SHA-256";
const ITERATIONS = 4096;

const hmac = (key: Buffer, text: string): Buffer => createHmac("sha256", key).update(text).digest();
const hash = (bytes: Buffer): Buffer => createHash("sha256").update(bytes).digest();

export interface Challenge {
  readonly text: string;
  /** The position of the password that the client's last message proves, and the server's own proof. */
  judge(clientFinal: string): { password: number; serverFinal: string } | null;
}

/** The passwords share a salt, so that one exchange can prove any of them. An empty one is never proved. */
export function scramOf(passwords: readonly string[]): (clientFirst: string) => Challenge {
  const salt = randomBytes(16);
  const keys = passwords.map((password) => {
    const salted = pbkdf2Sync(password ? password.normalize("NFKC") : randomBytes(32), salt, ITERATIONS, 32, "sha256");
    return { stored: hash(hmac(salted, "Client Key")), server: hmac(salted, "Server Key") };
  });
  return (clientFirst) => {
    const [, header, bare, clientNonce] = /^([ny],,)(n=[^,]*,r=([!-+\--~]+)(?:,.*)?)$/.exec(clientFirst) ?? [];
    if (!header) throw violation("The first SCRAM message is malformed, or asks for channel binding.");
    const nonce = clientNonce + randomBytes(18).toString("base64");
    const text = `r=${nonce},s=${salt.toString("base64")},i=${ITERATIONS}`;
    const judge: Challenge["judge"] = (clientFinal) => {
      const [, unproved, binding, echoed, written] =
        /^(c=([^,]*),r=([^,]*)(?:,.*)?),p=([^,]*)$/.exec(clientFinal) ?? [];
      const proof = Buffer.from(written ?? "", "base64");
      if (binding !== btoa(header) || echoed !== nonce || proof.length !== 32)
        throw violation("The last SCRAM message is malformed.");
      const signed = `${bare},${text},${unproved}`;
      const proved = keys.map(({ stored }) =>
        timingSafeEqual(hash(Buffer.from(hmac(stored, signed).map((byte, i) => byte ^ proof[i]))), stored),
      );
      const password = proved.indexOf(true);
      return password < 0
        ? null
        : { password, serverFinal: `v=${hmac(keys[password].server, signed).toString("base64")}` };
    };
    return { text, judge };
  };
}
