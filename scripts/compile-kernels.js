// Compiles each folder of kernels/ from AssemblyScript into a module that holds its WebAssembly, so a bundle can too.
import { existsSync, mkdirSync, readdirSync, statSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

const GENERATED = "services/core/wasm";
// Warning 112 is about vectors that pass to JavaScript and 201 about 64-bit addresses, which the kernels never have.
const OPTIONS = [
  ..."-O3 --runtime stub --enable simd --importMemory --zeroFilledMemory --noAssert --use abort=".split(" "),
  ..."--disableWarning 112 --disableWarning 201".split(" "),
];

const modified = (path) => (existsSync(path) ? statSync(path).mtimeMs : 0);

export async function compileKernels() {
  for (const name of readdirSync("kernels")) {
    const target = `${GENERATED}/${name}.ts`;
    const sources = readdirSync(`kernels/${name}`, { recursive: true }).map((file) => `kernels/${name}/${file}`);
    if (modified(target) > Math.max(...[...sources, fileURLToPath(import.meta.url)].map(modified))) continue;
    const { main } = await import("assemblyscript/asc");
    let wasm;
    const { error } = await main([`kernels/${name}/index.ts`, "--outFile", "out.wasm", ...OPTIONS], {
      stderr: process.stderr,
      writeFile(_, bytes) {
        wasm = Buffer.from(bytes);
      },
    });
    if (error) throw error;
    mkdirSync(GENERATED, { recursive: true });
    writeFileSync(target, `export const WASM: string = "${wasm.toString("base64")}";\n`);
  }
}
