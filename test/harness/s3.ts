/** moto's S3 on loopback, and a relay in front of it that records requests and makes them fail. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer, request } from "node:http";
import { devNull } from "node:os";
import { buffer } from "node:stream/consumers";
import { withPackages } from "./python.js";

/** One request at a time makes each atomic. It prints its port, and ends with its parent. */
const SERVER = `
import logging, os, sys, threading, time
from moto.server import create_backend_app
from werkzeug.serving import make_server
def watch(parent):
    while os.getppid() == parent: time.sleep(0.5)
    os._exit(0)
threading.Thread(target=watch, args=[os.getppid()], daemon=True).start()
logging.disable(logging.INFO)
app = create_backend_app("s3")
for bucket in sys.argv[3:]: app.test_client().put("/" + bucket)
server = make_server(sys.argv[1], int(sys.argv[2]), app)
print(server.port, flush=True)
server.serve_forever()`;

export function motoCommand(host: string, port: number, ...buckets: string[]): string[] {
  const { PYTHONPATH } = withPackages("test/harness/s3-requirements.txt");
  const env = [`PYTHONPATH=${PYTHONPATH}`, "S3_IGNORE_SUBDOMAIN_BUCKETNAME=true", "AWS_EC2_METADATA_DISABLED=true"];
  return ["env", ...env, "python3", "-c", SERVER, host, String(port), ...buckets];
}

export interface Seen {
  method: string;
  bucket: string;
  key: string;
  query: URLSearchParams;
  headers: Record<string, string>;
}

/** A status, an S3 code and headers to refuse with, an answer that is lost after the server has acted, or half of a body. */
export type Fault = [number, string, object?] | "lost" | "cut" | undefined;

export const DIRECTORY_BUCKET = "fast--use1-az4--x-s3";
const SIGNED = { authorization: "AWS4-HMAC-SHA256 Credential=TESTKEY/20260101/us-east-1/s3/aws4_request" };

/** Has the buckets `lake`, `far` and `DIRECTORY_BUCKET`. */
export async function startS3() {
  const [program, ...args] = motoCommand("127.0.0.1", 0, "lake", "far", DIRECTORY_BUCKET);
  const child = spawn(program, args, { stdio: ["ignore", "pipe", "inherit"] });
  const direct = `http://127.0.0.1:${Number(String((await once(child.stdout, "data"))[0]))}`;
  const send = (method, path, headers: object = SIGNED, body = undefined) =>
    new Promise<{ status: number; headers: object; body: Buffer }>((resolve, reject) => {
      request(direct + path, { method, headers }, (answer) =>
        buffer(answer).then(
          (bytes) => resolve({ status: answer.statusCode, headers: answer.headers, body: bytes }),
          reject,
        ),
      )
        .on("error", reject)
        .end(body);
    });
  const defaults = () => ({
    /** False stands for a server that ignores conditions. */
    conditional: true,
    pageSize: 1000,
    seen: [] as Seen[],
    fault: (_seen: Seen): Fault | Promise<Fault> => undefined,
  });
  const relay = defaults();

  function answerOf({ method, query, headers }: Seen, url: string, body: Buffer, fault: Fault) {
    if (Array.isArray(fault)) {
      const secrets = `${headers.authorization} ${headers["x-amz-security-token"]}`;
      const xml = `<Error><Code>${fault[1]}</Code><Message>${secrets}</Message></Error>`;
      return { status: fault[0], headers: { "content-type": "application/xml", ...fault[2] }, body: Buffer.from(xml) };
    }
    const passed = Object.entries(headers).filter(([name]) => relay.conditional || !name.startsWith("if-"));
    const paged = query.has("list-type") ? `${url}&max-keys=${relay.pageSize}` : url;
    return send(method, paged, Object.fromEntries(passed), body);
  }

  const server = createServer(async (incoming, outgoing) => {
    try {
      const { method, headers } = incoming;
      // With an address as its endpoint, the SDK doubles the slash after a directory bucket.
      const url = incoming.url.replace("-s3//", "-s3/");
      const { pathname, searchParams: query } = new URL(url, direct);
      const [, bucket, ...key] = decodeURIComponent(pathname).split("/");
      const seen = { method, headers, query, bucket, key: key.join("/") };
      const body = await buffer(incoming);
      relay.seen.push(seen);
      const fault = await relay.fault(seen);
      const answer = await answerOf(seen, url, body, fault);
      if (fault === "lost") return void outgoing.destroy();
      outgoing.writeHead(answer.status, answer.headers);
      if (fault === "cut") outgoing.write(answer.body.subarray(0, answer.body.length >> 1), () => outgoing.destroy());
      else outgoing.end(answer.body);
    } catch {
      outgoing.destroy();
    }
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const relayed = `http://127.0.0.1:${server.address().port}`;

  return {
    relay,
    reset: () => void Object.assign(relay, defaults()),
    /** All that the SDK needs, so that it looks nowhere else. */
    env: (through: "relay" | "direct" = "relay") => ({
      AWS_ENDPOINT_URL: through === "relay" ? relayed : direct,
      AWS_ENDPOINT_URL_S3: through === "relay" ? relayed : direct,
      AWS_IGNORE_CONFIGURED_ENDPOINT_URLS: "false",
      AWS_REGION: "us-east-1",
      AWS_ACCESS_KEY_ID: "TESTKEY",
      AWS_SECRET_ACCESS_KEY: "TESTKEY",
      AWS_SESSION_TOKEN: "",
      AWS_PROFILE: "",
      AWS_EC2_METADATA_DISABLED: "true",
      AWS_CONFIG_FILE: devNull,
      AWS_SHARED_CREDENTIALS_FILE: devNull,
    }),
    put: (key: string, body: string | Uint8Array, { bucket = "lake", acl = "private" } = {}) =>
      send("PUT", encodeURI(`/${bucket}/${key}`), { ...SIGNED, "x-amz-acl": acl }, body),
    get: async (key: string) => (await send("GET", encodeURI(`/lake/${key}`))).body,
    async keys(prefix: string) {
      const { body } = await send("GET", `/lake?prefix=${encodeURIComponent(prefix)}`);
      return [...String(body).matchAll(/<Key>(.*?)<\/Key>/g)].map(([, key]) => key.slice(prefix.length)).sort();
    },
    openUploads: async () => String((await send("GET", "/lake?uploads")).body).split("<Upload>").length - 1,
    async close() {
      server.close();
      server.closeAllConnections();
      if (child.kill()) await once(child, "exit");
    },
  };
}
