/**
 * Serialized values can be stored, so no number here may change its meaning. Everything is little-endian.
 *
 *   u8 version, then a value: u8 tag, body
 *   size      an unsigned LEB128 integer
 *   string    size (bytes * 2, + 1 for UTF-16, which keeps lone surrogates), UTF-8 or UTF-16
 *   bytes     size, bytes. So are buffers and typed arrays
 *   bigint    a string of decimal digits           Date  f64 milliseconds     RegExp  source and flags as strings
 *   array     size, values. So is a Set            Map   size, pairs of values
 *   object    size, pairs of a string and a value
 *   geometry  canonical WKB as bytes, a boolean, and if that is true an i32 SRID
 *   instance  the name of the class as a string, u32 length, what its serializer wrote
 *   broadcast its name as a string
 */
import { isNative } from "../code/globals.js";
import type { ClassOf, Serializer } from "./types.js";

export const FORMAT_VERSION = 1;
/** How many values may lie one inside another. It keeps the reader and the writer within the stack. */
export const MAX_DEPTH = 500;

export const Tag = {
  undefined: 0,
  null: 1,
  false: 2,
  true: 3,
  int32: 4,
  double: 5,
  string: 6,
  bigint: 7,
  object: 8,
  bareObject: 9,
  array: 10,
  map: 11,
  set: 12,
  date: 13,
  regExp: 14,
  buffer: 15,
  arrayBuffer: 16,
  geometry: 17,
  instance: 18,
  broadcast: 19,
  /** Plus the place in `TYPED_ARRAYS`. */
  typedArray: 32,
} as const;

export const TYPED_ARRAYS: readonly { name: string; BYTES_PER_ELEMENT: number; new (buffer: ArrayBuffer): object }[] = [
  Int8Array,
  Uint8Array,
  Uint8ClampedArray,
  Int16Array,
  Uint16Array,
  Int32Array,
  Uint32Array,
  Float32Array,
  Float64Array,
  BigInt64Array,
  BigUint64Array,
];

const NATIVE_TAGS = new Map<string, number>([
  ["Object", Tag.object],
  ["Array", Tag.array],
  ["Map", Tag.map],
  ["Set", Tag.set],
  ["Date", Tag.date],
  ["RegExp", Tag.regExp],
  ["ArrayBuffer", Tag.arrayBuffer],
  ...TYPED_ARRAYS.map(({ name }, index): [string, number] => [name, Tag.typedArray + index]),
]);

const tagsByPrototype = new WeakMap<object, number>([[Buffer.prototype, Tag.buffer]]);

/** The tag of a built-in class of any realm. Subclasses have none, as they would come back without their methods. */
export function builtInTag(prototype: object | null): number | undefined {
  if (prototype === null) return Tag.bareObject;
  let tag = tagsByPrototype.get(prototype);
  if (tag !== undefined) return tag;
  const type: unknown = prototype.constructor;
  if (typeof type !== "function" || type.prototype !== prototype || !isNative(type)) return undefined;
  tag = NATIVE_TAGS.get(type.name);
  if (tag !== undefined) tagsByPrototype.set(prototype, tag);
  return tag;
}

export interface RegisteredClass {
  readonly name: string;
  readonly type: ClassOf<unknown>;
  readonly serializer: Serializer<unknown>;
}

export interface ClassTable {
  readonly byName: Map<string, RegisteredClass>;
  readonly byPrototype: Map<unknown, RegisteredClass>;
}

export function isIdentifier(name: string): boolean {
  return /^[\p{ID_Start}$_][\p{ID_Continue}$]*$/u.test(name);
}
