/** Starts the WebAssembly that the build makes of each folder of `kernels/`. */

/** A number that a kernel exports. */
export interface Global {
  readonly value: number;
}

/** The WebAssembly API is typed only along with the DOM. */
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Memory: new (pages: { initial: number; maximum: number }) => { buffer: ArrayBuffer };
  Instance: new <Kernels>(module: object, imports: object) => { exports: Kernels };
};

export const WASM_PAGE_BYTES = 1 << 16;

const modules = new Map<string, object>();

/**
 * With a memory of their own, of which a part that is not used costs nothing. It never grows: that would detach its buffer,
 * after which V8 checks every typed array of the thread for the same at each access.
 */
export function startKernels<Kernels>(wasm: string, bytes: number): { kernels: Kernels; buffer: ArrayBuffer } {
  const module = modules.get(wasm) ?? new WebAssembly.Module(Buffer.from(wasm, "base64"));
  modules.set(wasm, module);
  const pages = Math.ceil(bytes / WASM_PAGE_BYTES);
  const memory = new WebAssembly.Memory({ initial: pages, maximum: pages });
  return { kernels: new WebAssembly.Instance<Kernels>(module, { env: { memory } }).exports, buffer: memory.buffer };
}
