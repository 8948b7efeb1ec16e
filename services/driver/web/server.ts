/** The driver's HTTP port. It obeys the cluster's tokens and TLS, and answers only to names that it knows. */

import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import { createServer as createSecureServer } from "node:https";
import type { AddressInfo } from "node:net";
import { Access } from "../../core/access.js";
import { adviceFor } from "../../core/advice.js";
import { asGeoshardError, type ErrorCode, GeoshardError, messageOf, usageError } from "../../core/errors.js";
import { DIST } from "../../core/installation.js";
import { joinAddress } from "../../core/parse.js";
import { readPems } from "../../core/rpc/tls.js";
import type { Workbench } from "../../core/settings.js";
import { sizeText } from "../../core/words.js";
import type { Cluster } from "../cluster/cluster.js";
import { createApi } from "./api.js";
import { checkedHost, isFromOtherSite, sharingHeaders } from "./guard.js";
import { noSuchPage, type Reply, type Request } from "./http.js";
import { createMetrics } from "./metrics.js";
import { Tickets } from "./tickets.js";
import { serveTiles } from "./tiles.js";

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
  ["/map-worker.mjs", ["map-worker.mjs", "text/javascript"]],
  ["/console.css", ["console.css", "text/css"]],
]);

const MOST_BODY_BYTES = 2e6;
/** A browser keeps the history of queries by the port, so `geoshard ui` tries the same one each time. */
const WORKBENCH_PORT = 7411;

export interface Web {
  readonly url: string;
  /** An address that opens the console once, with the cluster's token. */
  invite(): string;
  close(): void;
}

export async function serveHttp(cluster: Cluster, grpcPort: number, workbench?: Workbench): Promise<Web> {
  const { settings } = cluster;
  const access = new Access(settings);
  const metrics = createMetrics(cluster);
  cluster.observers.push(metrics);
  const tickets = new Tickets();
  const api = createApi(cluster, tickets, workbench);
  const { ca, cert, key } = readPems(settings);
  const scheme = cert ? "https" : "http";

  async function answer(message: IncomingMessage, response: ServerResponse, signal: AbortSignal): Promise<Reply> {
    const { url = "/", headers } = message;
    const method = message.method === "HEAD" ? "GET" : message.method;
    const host = checkedHost(headers, settings);
    const [, path, search] = /^([^?]*)\??(.*)$/s.exec(url) ?? [];
    const [file, type] = (method === "GET" && FILES.get(path)) || [];
    if (file)
      return {
        headers: { "content-type": `${type}; charset=utf-8` },
        body: await readFile(new URL(`web/${file}`, DIST)),
      };
    const isTiles = path.startsWith("/tiles/");
    const sharing = isTiles ? sharingHeaders(headers, settings) : null;
    for (const [name, value] of Object.entries(sharing ?? {})) response.setHeader(name, value);
    if (sharing && method === "OPTIONS") return { status: 204, headers: {}, body: "" };
    if (!sharing && isFromOtherSite(headers)) {
      const advice = isTiles ? "read tiles unless they are among the driver's --http-origins" : "call the console";
      throw new GeoshardError("forbidden", `Other sites may not ${advice}.`);
    }
    const ticket = method === "GET" ? tickets.redeem(path.slice(1)) : undefined;
    const rights = access.client(headers.authorization ?? "");
    if (!rights && !ticket) throw new GeoshardError("unauthenticated", "Send the cluster's token as a bearer token.");
    const route = ticket ?? api.get(`${method} ${path}`);
    if (!route && method !== "GET") throw usageError("This address only answers GET.");
    const isSecure = cert || headers["x-forwarded-proto"] === "https";
    const request: Request = {
      query: new URLSearchParams(search),
      body: method === "POST" ? await bodyOf(message) : {},
      signal,
      driver: joinAddress(host, grpcPort),
      origin: `${isSecure ? "https" : "http"}://${headers.host}`,
      mayWrite: rights === "write",
    };
    if (route) return route(request);
    if (isTiles) return serveTiles(cluster, path, request, /\bgzip\b/.test(String(headers["accept-encoding"])));
    if (path !== "/metrics") throw noSuchPage();
    return { headers: { "content-type": metrics.registry.contentType }, body: await metrics.registry.metrics() };
  }

  async function handle(message: IncomingMessage, response: ServerResponse): Promise<void> {
    const abort = new AbortController();
    const { signal } = abort;
    response.once("close", () => abort.abort(new GeoshardError("cancelled", "The browser went away.")));
    try {
      await send(response, await answer(message, response, signal), signal);
    } catch (error) {
      // A download that is cut off must not look whole.
      if (response.headersSent) return void response.destroy();
      const failure = asGeoshardError(error);
      const headers = { ...HEADERS, "content-type": "text/plain; charset=utf-8" };
      response.writeHead(STATUS[failure.code] ?? 500, headers).end(adviceFor("sql", failure.message));
    }
  }

  const mutual = { ca: ca ?? undefined, requestCert: settings.tlsMutual, rejectUnauthorized: settings.tlsMutual };
  const server = cert && key ? createSecureServer({ cert, key, ...mutual }, handle) : createServer(handle);
  const listen = (port: number): Promise<unknown> => once(server.listen(port, settings.host), "listening");
  const usual = workbench ? WORKBENCH_PORT : settings.port > 0 ? (settings.port + 1) % 65536 : 0;
  try {
    await (settings.httpPort >= 0 ? listen(settings.httpPort) : listen(usual).catch(() => listen(0)));
  } catch (error) {
    throw new GeoshardError(
      "unavailable",
      `Cannot serve HTTP: ${messageOf(error)}. Choose another port with --http-port.`,
    );
  }
  const url = `${scheme}://${joinAddress(settings.host, (server.address() as AddressInfo).port)}/`;
  const location = `${url}#token/${encodeURIComponent(settings.token)}`;
  return {
    url,
    invite: () => url + tickets.issue(() => ({ status: 303, headers: { location }, body: "" })),
    close() {
      server.close();
      server.closeAllConnections();
    },
  };
}

/** A form cannot send this type, and a script of another site must first ask, and is refused. */
async function bodyOf(message: IncomingMessage): Promise<Request["body"]> {
  if (!/^application\/json\s*(;|$)/i.test(message.headers["content-type"] ?? ""))
    throw new GeoshardError("forbidden", "A POST must have the type application/json.");
  const chunks: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of message) {
    bytes += chunk.length;
    if (bytes <= MOST_BODY_BYTES) chunks.push(chunk);
  }
  if (bytes > MOST_BODY_BYTES) throw usageError(`A request may have at most ${sizeText(MOST_BODY_BYTES)}.`);
  try {
    return { ...JSON.parse(Buffer.concat(chunks).toString()) };
  } catch {
    throw usageError("The request is not JSON.");
  }
}

async function send(
  response: ServerResponse,
  { status = 200, headers, body }: Reply,
  signal: AbortSignal,
): Promise<void> {
  const begun = (): ServerResponse =>
    response.headersSent ? response : response.writeHead(status, { ...HEADERS, ...headers });
  if (typeof body !== "function") return void begun().end(body);
  await body(async (chunk) => {
    signal.throwIfAborted();
    if (!begun().write(chunk)) await once(response, "drain", { signal });
  });
  begun().end();
}
