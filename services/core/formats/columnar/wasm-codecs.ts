/** The codecs that are kernels, and so unpack a page where it lies in the workspace. */
import { check } from "./damage.js";
import { workspace } from "./workspace.js";

export function snappy(packed: Uint8Array, length: number, into?: Uint8Array, wanted = length): Uint8Array {
  let stated = 0;
  let at = 0;
  do stated += (packed[at] & 127) * 128 ** at;
  while (packed[at++] > 127 && at < 5);
  check(stated === length, `a SNAPPY buffer unpacks to ${stated} bytes, not ${length}`);
  const bytes = unpack("unpackSnappy", packed.subarray(at), length, into, wanted);
  check(bytes, "a SNAPPY block overruns its buffer");
  return bytes;
}

export function zstd(packed: Uint8Array, length: number, into?: Uint8Array, wanted = length): Uint8Array {
  const bytes = unpack("unpackZstd", packed, length, into, wanted);
  check(bytes, "a ZSTD buffer is damaged");
  return bytes;
}

function unpack(
  kernel: "unpackSnappy" | "unpackZstd",
  packed: Uint8Array,
  length: number,
  into: Uint8Array | undefined,
  wanted: number,
): Uint8Array | null {
  const space = workspace(packed.length, length);
  const output = into?.buffer === space.buffer ? into : space.output;
  const from = space.addressOf(packed);
  const done = space.kernels[kernel](from, from + packed.length, output.byteOffset, length, wanted);
  if (done < 0) return null;
  const bytes = output.subarray(0, done);
  return output === into ? bytes : new Uint8Array(bytes);
}
