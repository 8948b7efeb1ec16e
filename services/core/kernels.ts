/** Starts the WebAssembly that the build makes of each folder of `kernels/`. */

export interface Memory {
  /** It is another one after the memory has grown. */
  readonly buffer: ArrayBuffer;
  grow(pages: number): number;
}

/** A number that a kernel exports. */
export interface Global {
  readonly value: number;
}

/** The WebAssembly API is typed only along with the DOM. */
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Memory: new (pages: { initial: number }) => Memory;
  Instance: new <Kernels>(module: object, imports: object) => { exports: Kernels };
};

export const WASM_PAGE_BYTES = 1 << 16;

const modules = new Map<string, object>();

/** With a memory of their own, of at least `bytes`. */
export function startKernels<Kernels>(wasm: string, bytes: number): { kernels: Kernels; memory: Memory } {
  const module = modules.get(wasm) ?? new WebAssembly.Module(Buffer.from(wasm, "base64"));
  modules.set(wasm, module);
  const memory = new WebAssembly.Memory({ initial: Math.ceil(bytes / WASM_PAGE_BYTES) });
  return { kernels: new WebAssembly.Instance<Kernels>(module, { env: { memory } }).exports, memory };
}
