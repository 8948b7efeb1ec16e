/** Repeats the bytes that lie `distance` before `to`, which the copy may overlap. It may write a vector too many. */
export function copyMatch(to: u32, distance: u32, length: u32): void {
  // Each store leaves `step` good bytes, and so doubles the pattern that the next can copy.
  let done: u32 = 0;
  let step = distance;
  for (; step < 16 && done < length; done += step, step += step) v128.store(to + done, v128.load(to - distance));
  for (; done < length; done += 16) v128.store(to + done, v128.load(to + done - step));
}

/** The bytes must not overlap. It may write a vector too many. */
export function copyLiterals(to: u32, from: u32, length: u32): void {
  if (length > 512) memory.copy(to, from, length);
  else for (let i: u32 = 0; i < length; i += 16) v128.store(to + i, v128.load(from + i));
}
