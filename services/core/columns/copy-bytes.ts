/** Above this, a call into the runtime beats a loop over words. */
const LONG_BYTES = 192;

export function copyBytes(source: DataView, from: number, length: number, target: DataView, to: number): void {
  if (length > LONG_BYTES) {
    new Uint8Array(target.buffer, target.byteOffset + to, length).set(
      new Uint8Array(source.buffer, source.byteOffset + from, length),
    );
  } else if (length < 4) {
    for (let i = 0; i < length; i++) target.setUint8(to + i, source.getUint8(from + i));
  } else {
    for (let i = 0; i < length - 4; i += 4) target.setInt32(to + i, source.getInt32(from + i, true), true);
    target.setInt32(to + length - 4, source.getInt32(from + length - 4, true), true);
  }
}
