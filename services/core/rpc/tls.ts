/** Credentials for both ends of a connection, from the TLS settings. */
import { readFileSync } from "node:fs";
import { isIP } from "node:net";
import { checkServerIdentity, createSecureContext } from "node:tls";
import { type ChannelCredentials, type ChannelOptions, credentials, ServerCredentials } from "@grpc/grpc-js";
import { messageOf, usageError } from "../errors.js";
import type { Settings } from "../settings.js";

export type TlsSettings = Partial<
  Pick<Settings, "tls" | "tlsCa" | "tlsCert" | "tlsKey" | "tlsServerName" | "tlsMutual">
>;

/** How a process dials others. */
export interface Caller {
  channelTo(address: string): { readonly credentials: ChannelCredentials; readonly options: ChannelOptions };
  readonly token: string;
}

export interface Pems {
  readonly ca: Buffer | null;
  readonly cert: Buffer | null;
  readonly key: Buffer | null;
}

export function readPems({ tlsCa, tlsCert, tlsKey }: TlsSettings): Pems {
  if (!tlsCert !== !tlsKey) throw usageError("--tls-cert and --tls-key go together.");
  try {
    const [ca, cert, key] = [tlsCa, tlsCert, tlsKey].map((path) => (path ? readFileSync(path) : null));
    if (ca && !ca.includes("-----BEGIN")) throw new Error(`${tlsCa} is not a PEM file`);
    if (cert && key) createSecureContext({ cert, key });
    return { ca, cert, key };
  } catch (error) {
    throw usageError(`The TLS files cannot be used: ${messageOf(error)}.`);
  }
}

/** Any TLS setting turns it on, so that a half-given one never falls back to plain text. */
function wantsTls({ tls, tlsCa, tlsCert, tlsKey, tlsServerName, tlsMutual }: TlsSettings): boolean {
  return Boolean(tls || tlsCa || tlsCert || tlsKey || tlsServerName || tlsMutual);
}

export function callerOf(settings: TlsSettings, token: string): Caller {
  if (!wantsTls(settings))
    return { token, channelTo: () => ({ credentials: credentials.createInsecure(), options: {} }) };
  const { ca, cert, key } = readPems(settings);
  const { tlsServerName } = settings;
  const channelTo: Caller["channelTo"] = (address) => {
    const name = tlsServerName || address.replace(/:\d+$/, "").replace(/^\[(.*)\]$/, "$1");
    const authority = tlsServerName && { "grpc.default_authority": isIP(name) === 6 ? `[${name}]` : name };
    if (!isIP(name))
      return {
        credentials: credentials.createSsl(ca, key, cert),
        options: { ...authority, ...(tlsServerName && { "grpc.ssl_target_name_override": name }) },
      };
    // grpc-js always sends a server name, which may not be an address. The certificate is still checked for the address.
    return {
      credentials: credentials.createSsl(ca, key, cert, {
        checkServerIdentity: (_, peer) => checkServerIdentity(name, peer),
      }),
      options: { ...authority, "grpc.ssl_target_name_override": "address.invalid" },
    };
  };
  return { token, channelTo };
}

export function serverCredentials(settings: TlsSettings): ServerCredentials {
  if (!wantsTls(settings)) return ServerCredentials.createInsecure();
  const { ca, cert, key } = readPems(settings);
  if (!cert || !key) throw usageError("With TLS, the driver and each executor need --tls-cert and --tls-key.");
  if (settings.tlsMutual && !ca)
    throw usageError("--tls-mutual needs --tls-ca, the authority of the callers' certificates.");
  return ServerCredentials.createSsl(ca, [{ cert_chain: cert, private_key: key }], settings.tlsMutual);
}
