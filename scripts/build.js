// Installs what is missing, generates the wire types and compiles. Plain JavaScript, as it runs before any install.
import { execFileSync, execSync } from "node:child_process";
import { chmodSync, existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { bundle } from "./bundle.js";
import { bundleServices } from "./bundle-services.js";
import { compileKernels } from "./compile-kernels.js";
import { copyProj } from "./copy-proj.js";
import { generateContract } from "./generate-contract.js";
import { prune } from "./prune.js";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

const GENERATED = "services/core/rpc/generated";
const STAMP = "dist/.built";
// Standard output belongs to whatever runs after the build.
const stdio = ["ignore", 2, 2];

const modified = (path) => (existsSync(path) ? statSync(path).mtimeMs : 0);
const below = (folder) => readdirSync(folder, { recursive: true }).map((name) => join(folder, name));
const newest = (paths) => Math.max(...paths.map(modified));

/** Returns whether the program succeeded. */
function runBin(name, bin, args) {
  const folder = join("node_modules", name);
  const script = JSON.parse(readFileSync(join(folder, "package.json"), "utf8")).bin[bin];
  try {
    execFileSync(process.execPath, [join(folder, script), ...args], { stdio });
    return true;
  } catch {
    return false;
  }
}

function install() {
  const manifest = JSON.parse(readFileSync("package.json", "utf8"));
  const names = Object.keys({ ...manifest.dependencies, ...manifest.devDependencies });
  if (names.every((name) => existsSync(join("node_modules", name)))) return;
  // With scripts, `prepare` would start this build again.
  execSync("npm ci --include=dev --ignore-scripts --dry-run=false --no-audit --no-fund", { stdio });
}

async function generate() {
  if (modified(`${GENERATED}/index.ts`) > newest([...below("proto"), ...below("scripts")])) return;
  rmSync(GENERATED, { recursive: true, force: true });
  const options = "--longs=Number --enums=String --defaults --grpcLib=@grpc/grpc-js --importFileExtension=.js";
  const names = "--inputTemplate=%sInit --outputTemplate=%s";
  const args = `${options} ${names} -I proto -O ${GENERATED} geoshard/v1/executor.proto`.split(" ");
  if (!runBin("@grpc/proto-loader", "proto-loader-gen-types", args)) process.exit(1);
  const files = readdirSync(`${GENERATED}/geoshard/v1`);
  for (const file of files) {
    // A Buffer that crosses to a worker thread arrives as a plain Uint8Array.
    const path = `${GENERATED}/geoshard/v1/${file}`;
    writeFileSync(path, readFileSync(path, "utf8").replaceAll("(Buffer)", "(Uint8Array)"));
  }
  await generateContract(GENERATED);
  const exports = files.map((file) => `export type * from "./geoshard/v1/${file.replace(/ts$/, "js")}";\n`);
  writeFileSync(`${GENERATED}/index.ts`, exports.join(""));
}

async function compile() {
  if (
    modified(STAMP) >
    newest([...below("services"), ...below("web"), ...below("scripts"), "tsconfig.json", "package.json"])
  )
    return;
  rmSync(STAMP, { force: true });
  // The compiler writes its output even when it finds type errors.
  const passed = runBin("typescript", "tsc", []);
  if (existsSync("dist/cli/main.js")) {
    prune(below("dist"));
    await bundleServices(below("dist").filter((path) => path.endsWith(".js")));
    chmodSync("dist/cli/main.js", 0o755);
  }
  await bundle();
  copyProj();
  if (!passed || !runBin("typescript", "tsc", ["-p", "web"])) process.exit(1);
  writeFileSync(STAMP, "");
}

/** npm runs `prepare` at the end of an install and before it packs, which includes installing from git. */
function isUnwanted({ npm_lifecycle_event: event, npm_command: command, npm_config_ignore_scripts: ignore, NODE_ENV }) {
  if (event !== "prepare") return false;
  // npm 10 prepares a pack in spite of --ignore-scripts.
  if (ignore === "true") return true;
  // An install with --omit=dev must not get the compiler after all.
  return ["ci", "install"].includes(command) && NODE_ENV === "production" && !existsSync("node_modules/typescript");
}

if (!isUnwanted(process.env)) {
  install();
  await generate();
  await compileKernels();
  await compile();
}
