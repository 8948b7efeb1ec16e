import { LINE_STRING, POINT, POLYGON } from "./wkb.js";

/** Writes canonical WKB into one buffer that grows and is used again. It checks nothing. */
export class WkbWriter {
  private buffer: Uint8Array;
  private view: DataView;
  private end = 0;
  private hasZ = false;
  private hasM = false;

  constructor(capacity = 64) {
    this.buffer = new Uint8Array(capacity);
    this.view = new DataView(this.buffer.buffer);
  }

  reset(): void {
    this.end = 0;
  }

  /** Starts a geometry or a member, and sets which ordinates `coordinate` writes. */
  header(type: number, hasZ = false, hasM = false): void {
    const at = this.take(5);
    this.view.setUint8(at, 1);
    this.view.setUint32(at + 1, type + (hasZ ? 1000 : 0) + (hasM ? 2000 : 0), true);
    this.hasZ = hasZ;
    this.hasM = hasM;
  }

  /** Writes a number of vertices, rings or members, and returns its place for `setCount` if it is not yet known. */
  count(count = 0): number {
    const at = this.take(4);
    this.view.setUint32(at, count, true);
    return at;
  }

  setCount(place: number, count: number): void {
    this.view.setUint32(place, count, true);
  }

  /** Writes a vertex with the ordinates that the last header named. An empty point is `coordinate(NaN, NaN)`. */
  coordinate(x: number, y: number, z = Number.NaN, m = Number.NaN): void {
    const at = this.take(16);
    this.view.setFloat64(at, x, true);
    this.view.setFloat64(at + 8, y, true);
    if (this.hasZ) this.ordinate(z);
    if (this.hasM) this.ordinate(m);
  }

  ordinate(value: number): void {
    const at = this.take(8);
    this.view.setFloat64(at, value, true);
  }

  get length(): number {
    return this.end;
  }

  /** A view of what has been written, valid until the next `reset`. */
  bytes(from = 0): Uint8Array {
    return new Uint8Array(this.buffer.buffer, from, this.end - from);
  }

  /** May replace `view`, so call it before reading that field. */
  private take(length: number): number {
    const at = this.end;
    this.end = at + length;
    if (this.end > this.buffer.length) this.grow();
    return at;
  }

  private grow(): void {
    const buffer = new Uint8Array(Math.max(this.buffer.length * 2, this.end));
    buffer.set(this.buffer);
    this.buffer = buffer;
    this.view = new DataView(buffer.buffer);
  }
}

export function pointWkb(x: number, y: number, z?: number): Uint8Array {
  const writer = new WkbWriter(z === undefined ? 21 : 29);
  writer.header(POINT, z !== undefined);
  writer.coordinate(x, y, z);
  return writer.bytes();
}

/**
 * An anticlockwise polygon, or a line or a point where the box has no area, since a flat polygon is invalid. It is
 * written after what the `writer` has.
 */
export function boxWkb(minX: number, minY: number, maxX: number, maxY: number, writer = new WkbWriter(93)): Uint8Array {
  if (minX === maxX && minY === maxY) return pointWkb(minX, minY);
  const flat = minX === maxX || minY === maxY;
  const start = writer.length;
  if (flat) {
    writer.header(LINE_STRING);
    writer.count(2);
    writer.coordinate(minX, minY);
    writer.coordinate(maxX, maxY);
  } else {
    writer.header(POLYGON);
    writer.count(1);
    writer.count(5);
    writer.coordinate(minX, minY);
    writer.coordinate(maxX, minY);
    writer.coordinate(maxX, maxY);
    writer.coordinate(minX, maxY);
    writer.coordinate(minX, minY);
  }
  return writer.bytes(start);
}
