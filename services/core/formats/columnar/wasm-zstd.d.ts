declare module "@foxglove/wasm-zstd/dist/wasm-zstd.js" {
  export default function createModule(): Promise<{
    /** Replaced when the heap grows. */
    readonly HEAPU8: Uint8Array;
    _malloc(bytes: number): number;
    _free(address: number): void;
    /** Returns how many bytes it wrote, or -1. */
    _decompress(output: number, length: number, input: number, inputLength: number): number;
  }>;
}
