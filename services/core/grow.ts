type Numbers = Uint8Array | Int16Array | Int32Array | Float64Array;

/** The array itself if it is long enough, and otherwise a copy with room to spare, where the new part is `fill`. */
export function grown<T extends Numbers>(array: T, length: number, fill = 0): T {
  if (length <= array.length) return array;
  const Kind = array.constructor as new (length: number) => T;
  const longer = new Kind(Math.max(length, array.length * 2));
  longer.set(array);
  if (fill !== 0) longer.fill(fill, array.length);
  return longer;
}
