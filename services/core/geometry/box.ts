/** minX, minY, maxX, maxY. Its edges belong to it. */
export type Box = readonly [number, number, number, number];

/** The MBR of boxes that lie end to end, or of points with a stride of 2, or null for none. */
export function unionOf(boxes: ArrayLike<number>, stride: 2 | 4 = 4): Box | null {
  let minX = Infinity;
  let minY = Infinity;
  let maxX = -Infinity;
  let maxY = -Infinity;
  for (let at = 0; at < boxes.length; at += stride) {
    if (boxes[at] < minX) minX = boxes[at];
    if (boxes[at + 1] < minY) minY = boxes[at + 1];
    if (boxes[at + stride - 2] > maxX) maxX = boxes[at + stride - 2];
    if (boxes[at + stride - 1] > maxY) maxY = boxes[at + stride - 1];
  }
  return minX <= maxX ? [minX, minY, maxX, maxY] : null;
}

/** Whether any box of one list meets any box of another. */
export function anyMeet(a: ArrayLike<number>, b: ArrayLike<number>): boolean {
  for (let i = 0; i < a.length; i += 4) {
    for (let j = 0; j < b.length; j += 4) {
      if (a[i] <= b[j + 2] && a[i + 2] >= b[j] && a[i + 1] <= b[j + 3] && a[i + 3] >= b[j + 1]) return true;
    }
  }
  return false;
}
