/** The driver's HTTP port. It only reads, obeys the cluster's tokens and TLS, and answers only to names that it knows. */

import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import { createServer as createSecureServer } from "node:https";
import { type AddressInfo, isIP } from "node:net";
import { Access } from "../../core/access.js";
import { asGeoshardError, type ErrorCode, GeoshardError, messageOf } from "../../core/errors.js";
import { DIST } from "../../core/installation.js";
import { joinAddress } from "../../core/parse.js";
import { readPems } from "../../core/rpc/tls.js";
import type { Cluster } from "../cluster/cluster.js";
import { createApi } from "./api.js";
import { createMetrics } from "./metrics.js";

interface Reply {
  readonly type: string;
  readonly body: string | Uint8Array;
}

const STATUS: Partial<Record<ErrorCode, number>> = {
  usage: 400,
  "bad-input": 400,
  unauthenticated: 401,
  forbidden: 403,
  "not-found": 404,
  exhausted: 429,
  unavailable: 503,
};

const HEADERS = {
  "content-security-policy":
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src data:; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  "x-content-type-options": "nosniff",
  "referrer-policy": "no-referrer",
  "cross-origin-resource-policy": "same-origin",
  "cache-control": "no-store",
};

/** The console's page holds no data, so it needs no token: it is what asks for one. */
const FILES = new Map([
  ["/", ["index.html", "text/html"]],
  ["/console.mjs", ["console.mjs", "text/javascript"]],
  ["/console.css", ["console.css", "text/css"]],
]);

export async function serveHttp(cluster: Cluster, grpcPort: number): Promise<{ url: string; close(): void }> {
  const { settings } = cluster;
  const access = new Access(settings);
  const metrics = createMetrics(cluster);
  cluster.observers.push(metrics);
  const api = createApi(cluster);
  const names = ["localhost", settings.host, ...settings.httpHosts.split(",")].map((name) => name.trim().toLowerCase());

  async function answer({ method, url = "/", headers }: IncomingMessage, signal: AbortSignal): Promise<Reply> {
    // Another site's name that resolves to this machine would make its pages same-origin. An IP address cannot.
    const host = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::\d+)?$/i
      .exec(headers.host ?? "")
      ?.slice(1)
      .join("")
      .toLowerCase();
    if (!host || !(isIP(host) || names.includes(host)))
      throw new GeoshardError("forbidden", "This host name is not one of the driver's --http-hosts.");
    if (method !== "GET" && method !== "HEAD") throw new GeoshardError("usage", "This port only answers GET.");
    const [path, search] = url.split("?");
    const [file, type] = FILES.get(path) ?? [];
    if (file) return { type: `${type}; charset=utf-8`, body: await readFile(new URL(`web/${file}`, DIST)) };
    if (/^(cross|same)-site$/.test(headers["sec-fetch-site"] ?? ""))
      throw new GeoshardError("forbidden", "Other sites may not call the console.");
    if (!access.client(headers.authorization ?? ""))
      throw new GeoshardError("unauthenticated", "Send the cluster's token as a bearer token.");
    if (path === "/metrics") return { type: metrics.registry.contentType, body: await metrics.registry.metrics() };
    const route = api.get(path);
    if (!route) throw new GeoshardError("not-found", "There is no such page.");
    const value = await route({ query: new URLSearchParams(search), signal, driver: joinAddress(host, grpcPort) });
    return { type: "application/json", body: JSON.stringify(value) };
  }

  function handle(request: IncomingMessage, response: ServerResponse): void {
    const send = (status: number, { type, body }: Reply): void =>
      void response.writeHead(status, { ...HEADERS, "content-type": type }).end(body);
    const abort = new AbortController();
    response.once("close", () => abort.abort(new GeoshardError("cancelled", "The browser went away.")));
    answer(request, abort.signal).then(
      (reply) => send(200, reply),
      (error: unknown) => {
        const { code, message } = asGeoshardError(error);
        send(STATUS[code] ?? 500, { type: "text/plain; charset=utf-8", body: message });
      },
    );
  }

  const { ca, cert, key } = readPems(settings);
  const mutual = { ca: ca ?? undefined, requestCert: settings.tlsMutual, rejectUnauthorized: settings.tlsMutual };
  const server = cert && key ? createSecureServer({ cert, key, ...mutual }, handle) : createServer(handle);
  const listen = (port: number): Promise<unknown> => once(server.listen(port, settings.host), "listening");
  try {
    if (settings.httpPort >= 0) await listen(settings.httpPort);
    else await listen(settings.port > 0 ? (settings.port + 1) % 65536 : 0).catch(() => listen(0));
  } catch (error) {
    throw new GeoshardError(
      "unavailable",
      `Cannot serve HTTP: ${messageOf(error)}. Choose another port with --http-port.`,
    );
  }
  return {
    url: `${cert ? "https" : "http"}://${joinAddress(settings.host, (server.address() as AddressInfo).port)}/`,
    close() {
      server.close();
      server.closeAllConnections();
    },
  };
}
