/** The library's own wrapper copies each page into new memory, so its module is called directly. */
import createModule from "@foxglove/wasm-zstd/dist/wasm-zstd.js";
import { check } from "./damage.js";

export async function loadZstd(): Promise<(packed: Uint8Array, length: number, into?: Uint8Array) => Uint8Array> {
  const zstd = await createModule();
  return (packed, length, into) => {
    const input = zstd._malloc(packed.length + length) >>> 0;
    check(input !== 0, `a ZSTD buffer of ${length} bytes does not fit in memory`);
    try {
      const output = input + packed.length;
      zstd.HEAPU8.set(packed, input);
      const done = zstd._decompress(output, length, input, packed.length);
      check(done >= 0 && done <= length, "a ZSTD buffer is damaged");
      const bytes = zstd.HEAPU8.subarray(output, output + done);
      into?.set(bytes);
      return into?.subarray(0, done) ?? new Uint8Array(bytes);
    } finally {
      zstd._free(input);
    }
  };
}
