// Turns proto/ into code and tables, so that no process has to parse it when it starts.
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";

const MAIN = "geoshard/v1/executor.proto";

function run(script, args) {
  return execFileSync(process.execPath, [`node_modules/${script}`, ...args.split(" ")], { maxBuffer: 1 << 26 });
}

/** protobufjs's encoder and decoder of each message. A root of our own keeps them apart from those of the SDK's user. */
async function messages() {
  const without = "--no-create --no-verify --no-delimited --no-typeurl --no-comments --no-service --no-beautify";
  const code = run("protobufjs-cli/bin/pbjs", `-t static-module -w esm -r geoshard ${without} -p proto ${MAIN}`);
  const body = String(code).replace(/^export (const|default|\{[^}]*\};?)/gm, (_, kind) =>
    kind === "const" ? kind : "",
  );
  // It would make a new Buffer for each field of bytes that is not set.
  const sharing = `const NO_BYTES = Buffer.alloc(0);\n${body.replace(/\$util\.newBuffer\(d\.\w+\)/g, "NO_BYTES")}`;
  const small = await (await import("esbuild")).transform(sharing, { minifyWhitespace: true, minifySyntax: true });
  const types = 'import type { MessageType } from "../codec.js";';
  return `// @ts-nocheck\n${types}\n${small.code}\nexport const MESSAGES: Record<string, MessageType> = geoshard.v1;\n`;
}

async function services() {
  const { Root, Service } = (await import("protobufjs")).default;
  const root = new Root();
  root.resolvePath = (_, name) => `proto/${name}`;
  const declared = root.loadSync(MAIN).lookup("geoshard.v1").nestedArray;
  const method = ({ name, requestType, requestStream = false, responseType, responseStream = false }) => ({
    name,
    requestType,
    requestStream,
    responseType,
    responseStream,
  });
  const table = declared.flatMap((one) => (one instanceof Service ? [[one.name, one.methodsArray.map(method)]] : []));
  return `export const SERVICES = ${JSON.stringify(Object.fromEntries(table))};\n`;
}

/** `buf build`'s descriptor of each file, for reflection. */
async function descriptors() {
  const { bin } = JSON.parse(readFileSync("node_modules/@bufbuild/buf/package.json", "utf8"));
  const set = run(`@bufbuild/buf/${bin.buf}`, "build --as-file-descriptor-set --exclude-source-info -o -");
  const reader = (await import("protobufjs")).default.Reader.create(set);
  const files = [];
  while (reader.pos < reader.len) {
    reader.uint32();
    files.push(reader.bytes().toString("base64"));
  }
  return `export const DESCRIPTORS = ${JSON.stringify(files)};\n`;
}

export async function generateContract(folder) {
  for (const [name, write] of Object.entries({ messages, services, descriptors }))
    writeFileSync(`${folder}/${name}.ts`, await write());
}
