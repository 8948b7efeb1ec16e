/** Reads the bytes that format.ts lays out, and trusts none of them. */
import { isUtf8 } from "node:buffer";
import { GeoshardError, messageOf, usageError } from "../errors.js";
import { canonicalWkb, GeometryError } from "../geometry/wkb.js";
import { Broadcast } from "./broadcast.js";
import {
  builtInTag,
  type ClassTable,
  FORMAT_VERSION,
  MAX_DEPTH,
  type RegisteredClass,
  Tag,
  TYPED_ARRAYS,
} from "./format.js";
import { isGeometryPrototype, toGeometry } from "./geometry.js";
import type { ClassOf, SerializerInput } from "./types.js";

const NO_BYTES: Buffer = Buffer.alloc(0);

export class ValueReader implements SerializerInput {
  private buffer = NO_BYTES;
  private at = 0;
  private end = 0;
  private depth = 0;
  /** The class whose bytes end at `end`. */
  private within = "";
  private broadcast: ((name: string) => unknown) | undefined;

  constructor(private readonly classes: ClassTable) {}

  read(bytes: Uint8Array, broadcast?: (name: string) => unknown): unknown {
    this.buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    this.at = 0;
    this.end = bytes.length;
    this.broadcast = broadcast;
    const version = this.byte();
    if (version !== FORMAT_VERSION) {
      const found = `A serialized value has format version ${version}, and this geoshard reads ${FORMAT_VERSION}.`;
      throw new GeoshardError("damaged", `${found} Upgrade geoshard, or check that it was a serializer that wrote it.`);
    }
    const value = this.value();
    if (this.at < this.end) this.damaged("bytes follow its end");
    this.buffer = NO_BYTES;
    this.broadcast = undefined;
    return value;
  }

  int32(): number {
    return this.buffer.readInt32LE(this.take(4));
  }

  int64(): bigint {
    return this.buffer.readBigInt64LE(this.take(8));
  }

  double(): number {
    return this.buffer.readDoubleLE(this.take(8));
  }

  boolean(): boolean {
    const byte = this.byte();
    if (byte > 1) this.damaged(`${byte} is not a boolean`);
    return byte === 1;
  }

  string(): string {
    const size = this.size();
    const at = this.take(Math.floor(size / 2));
    if (size % 2 === 1) return this.buffer.toString("utf16le", at, this.at);
    const text = this.buffer.toString("utf8", at, this.at);
    if (text.includes("\ufffd") && !isUtf8(this.buffer.subarray(at, this.at))) this.damaged("a string is not UTF-8");
    return text;
  }

  bytes(): Buffer {
    return Buffer.from(this.borrow());
  }

  value<T = unknown>(): T {
    return this.body(this.byte()) as T;
  }

  typed<T>(type: ClassOf<T>): T {
    const prototype = type.prototype as object;
    const registered = this.classes.byPrototype.get(prototype);
    if (registered) return this.nested(() => this.instance(registered)) as T;
    const tag = isGeometryPrototype(prototype) ? Tag.geometry : builtInTag(prototype);
    if (tag === undefined) throw unregistered(type.name);
    return this.body(tag) as T;
  }

  private body(tag: number): unknown {
    switch (tag) {
      case Tag.undefined:
        return undefined;
      case Tag.null:
        return null;
      case Tag.false:
        return false;
      case Tag.true:
        return true;
      case Tag.int32:
        return this.int32();
      case Tag.double:
        return this.double();
      case Tag.string:
        return this.string();
      case Tag.bigint:
        return this.bigint();
      case Tag.object:
        return this.nested(() => this.properties({}));
      case Tag.bareObject:
        return this.nested(() => this.properties(Object.create(null)));
      case Tag.array:
        return this.items(() => this.value());
      case Tag.set:
        return new Set(this.items(() => this.value()));
      case Tag.map:
        return new Map(this.items((): [unknown, unknown] => [this.value(), this.value()]));
      case Tag.date:
        return new Date(this.double());
      case Tag.regExp:
        return this.regExp();
      case Tag.buffer:
        return this.bytes();
      case Tag.arrayBuffer:
        return new Uint8Array(this.borrow()).buffer;
      case Tag.geometry:
        return this.geometry();
      case Tag.instance:
        return this.nested(() => this.namedInstance());
      case Tag.broadcast:
        return this.reference();
      default:
        return this.typedArray(tag);
    }
  }

  private bigint(): bigint {
    const digits = this.string();
    if (!/^-?\d+$/.test(digits)) this.damaged("a bigint is not made of digits");
    return BigInt(digits);
  }

  private properties(object: Record<string, unknown>): object {
    for (let left = this.size(); left > 0; left--) {
      const key = this.string();
      const value = this.value();
      if (key !== "__proto__") object[key] = value;
      else Object.defineProperty(object, key, { value, enumerable: true, writable: true, configurable: true });
    }
    return object;
  }

  private items<T>(item: () => T): T[] {
    return this.nested(() => {
      const items: T[] = [];
      for (let left = this.size(); left > 0; left--) items.push(item());
      return items;
    });
  }

  private regExp(): RegExp {
    const [source, flags] = [this.string(), this.string()];
    try {
      return new RegExp(source, flags);
    } catch {
      this.damaged("a regular expression is not valid");
    }
  }

  private typedArray(tag: number): object {
    const Type = TYPED_ARRAYS[tag - Tag.typedArray];
    if (!Type) this.damaged(`${tag} is not a type tag`);
    const bytes = new Uint8Array(this.borrow());
    if (bytes.length % Type.BYTES_PER_ELEMENT !== 0) this.damaged(`a ${Type.name} cannot have ${bytes.length} bytes`);
    return new Type(bytes.buffer);
  }

  private geometry(): object {
    try {
      const geometry = toGeometry(canonicalWkb(this.borrow()).wkb);
      if (this.boolean()) geometry.srid = this.int32();
      return geometry;
    } catch (error) {
      if (error instanceof GeometryError) this.damaged(error.message);
      throw error;
    }
  }

  private reference(): Broadcast<unknown> {
    const name = this.string();
    if (!this.broadcast) this.damaged("it refers to a broadcast, which only captures can");
    return new Broadcast(name, this.broadcast(name), NO_BYTES);
  }

  private namedInstance(): unknown {
    const name = this.string();
    const start = this.take(this.buffer.readUInt32LE(this.take(4)));
    const registered = this.classes.byName.get(name);
    if (!registered) throw unregistered(JSON.stringify(name));
    const { end, within } = this;
    [this.end, this.at, this.within] = [this.at, start, name];
    const value = this.instance(registered);
    if (this.at < this.end) this.damaged(`${this.end - this.at} bytes were left unread`);
    [this.end, this.within] = [end, within];
    return value;
  }

  private instance({ name, serializer }: RegisteredClass): unknown {
    try {
      return serializer.read(this);
    } catch (error) {
      if (error instanceof GeoshardError) throw error;
      throw new GeoshardError("user-code", `The read function of ${name} failed: ${messageOf(error)}`, {
        cause: error,
      });
    }
  }

  private nested<T>(read: () => T): T {
    if (++this.depth > MAX_DEPTH) this.damaged(`it is nested more than ${MAX_DEPTH} deep`);
    const value = read();
    this.depth--;
    return value;
  }

  private borrow(): Uint8Array {
    const at = this.take(this.size());
    return this.buffer.subarray(at, this.at);
  }

  private size(): number {
    let size = 0;
    for (let scale = 1; scale < 2 ** 35; scale *= 128) {
      const byte = this.byte();
      size += (byte % 128) * scale;
      if (byte < 128) return size;
    }
    this.damaged("a length is too large");
  }

  private byte(): number {
    return this.buffer[this.take(1)];
  }

  private take(length: number): number {
    if (length > this.end - this.at) this.damaged("it is cut short");
    this.at += length;
    return this.at - length;
  }

  private damaged(cause: string): never {
    const fix = this.within
      ? `Check that the read function of ${this.within} takes just what its write function gave.`
      : "Write it again from its source.";
    throw new GeoshardError(
      "damaged",
      `A serialized value cannot be read at byte ${this.at} of ${this.buffer.length}: ${cause}. ${fix}`,
    );
  }
}

function unregistered(name: string): GeoshardError {
  return usageError(
    `A serialized value holds the unregistered class ${name}. Register it with serializers.register before reading.`,
  );
}
