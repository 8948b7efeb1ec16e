import { check } from "./damage.js";
import { workspace } from "./workspace.js";

export function snappy(packed: Uint8Array, length: number, into?: Uint8Array, wanted = length): Uint8Array {
  let stated = 0;
  let at = 0;
  do stated += (packed[at] & 127) * 128 ** at;
  while (packed[at++] > 127 && at < 5);
  check(stated === length, `a SNAPPY buffer unpacks to ${stated} bytes, not ${length}`);
  const space = workspace(packed.length, length);
  const output = into?.buffer === space.buffer ? into : space.output;
  const from = space.addressOf(packed);
  const done = space.kernels.unpackSnappy(from + at, from + packed.length, output.byteOffset, length, wanted);
  check(done >= 0, "a SNAPPY block overruns its buffer");
  const bytes = output.subarray(0, done);
  return output === into ? bytes : new Uint8Array(bytes);
}
