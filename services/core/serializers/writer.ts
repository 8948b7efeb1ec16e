/** Turns values into the bytes that format.ts lays out. */

import { TaskNotSerializableError } from "../code/errors.js";
import { GeoshardError, messageOf } from "../errors.js";
import { GeometryError } from "../geometry/wkb.js";
import { Broadcast } from "./broadcast.js";
import {
  builtInTag,
  type ClassTable,
  FORMAT_VERSION,
  isIdentifier,
  MAX_DEPTH,
  type RegisteredClass,
  Tag,
} from "./format.js";
import { borrowWkb, isGeometry, isGeometryPrototype } from "./geometry.js";
import type { ClassOf, SerializerOutput } from "./types.js";

const FIRST_CAPACITY = 4096;
/** A buffer that one large value has grown beyond this is not kept for the next. */
const KEPT_CAPACITY = 1 << 20;
const LONE_SURROGATE = /\p{Surrogate}/u;

/** A step from a value to one that it holds: a property, an index, or a phrase that is made only for an error. */
type Step = string | number | (() => string);

export class ValueWriter implements SerializerOutput {
  private buffer = Buffer.allocUnsafeSlow(FIRST_CAPACITY);
  private end = 0;
  private root = "";
  private broadcasts: Map<string, Broadcast<unknown>> | undefined;
  private readonly steps: Step[] = [];
  private readonly parents: object[] = [];

  constructor(private readonly classes: ClassTable) {}

  /** Broadcasts are refused unless there is a map to collect them in. */
  write(value: unknown, root: string, broadcasts?: Map<string, Broadcast<unknown>>): Uint8Array {
    this.end = 0;
    this.root = root;
    this.broadcasts = broadcasts;
    this.byte(FORMAT_VERSION);
    this.any(value);
    const bytes = new Uint8Array(this.buffer.subarray(0, this.end));
    if (this.buffer.length > KEPT_CAPACITY) this.buffer = Buffer.allocUnsafeSlow(FIRST_CAPACITY);
    return bytes;
  }

  int32(value: number): void {
    if (typeof value !== "number" || (value | 0) !== value) this.misuse("int32", "a 32-bit integer", value);
    const at = this.take(4);
    this.buffer.writeInt32LE(value, at);
  }

  int64(value: bigint | number): void {
    const fits = typeof value === "bigint" ? BigInt.asIntN(64, value) === value : Number.isSafeInteger(value);
    if (!fits) this.misuse("int64", "a 64-bit bigint or a safe integer", value);
    const at = this.take(8);
    this.buffer.writeBigInt64LE(BigInt(value), at);
  }

  double(value: number): void {
    if (typeof value !== "number") this.misuse("double", "a number", value);
    const at = this.take(8);
    // NaN has many bit patterns, and equal values must give equal bytes.
    if (Number.isNaN(value)) this.buffer.writeBigUInt64LE(0x7ff8000000000000n, at);
    else this.buffer.writeDoubleLE(value, at);
  }

  boolean(value: boolean): void {
    if (typeof value !== "boolean") this.misuse("boolean", "true or false", value);
    this.byte(value ? 1 : 0);
  }

  string(value: string): void {
    if (typeof value !== "string") this.misuse("string", "a string", value);
    const wide = LONE_SURROGATE.test(value);
    const length = wide ? value.length * 2 : Buffer.byteLength(value);
    this.size(length * 2 + (wide ? 1 : 0));
    const at = this.take(length);
    this.buffer.write(value, at, wide ? "utf16le" : "utf8");
  }

  bytes(value: Uint8Array): void {
    if (!(value instanceof Uint8Array)) this.misuse("bytes", "a Buffer or Uint8Array", value);
    this.size(value.length);
    const at = this.take(value.length);
    this.buffer.set(value, at);
  }

  value(value: unknown): void {
    this.child(this.fieldHolding(value), value);
  }

  private any(value: unknown): void {
    if (typeof value === "number") {
      const small = Object.is(value | 0, value);
      this.byte(small ? Tag.int32 : Tag.double);
      if (small) this.int32(value);
      else this.double(value);
    } else if (typeof value === "string" || typeof value === "bigint") {
      this.byte(typeof value === "string" ? Tag.string : Tag.bigint);
      this.string(String(value));
    } else if (typeof value === "boolean") this.byte(value ? Tag.true : Tag.false);
    else if (value === undefined) this.byte(Tag.undefined);
    else if (value === null) this.byte(Tag.null);
    else if (typeof value === "object") this.tagged(value);
    else if (typeof value === "symbol") this.refuse("is a symbol", "Use a string instead.");
    else
      this.refuse("is a function", "Pass the data it needs, and define it inside your function or in a module export.");
  }

  typed<T>(type: ClassOf<T>, value: T): void {
    const prototype = type.prototype as object;
    const registered = this.classes.byPrototype.get(prototype);
    const geometry = !registered && isGeometryPrototype(prototype);
    const tag = geometry ? Tag.geometry : builtInTag(prototype);
    if (!registered && tag === undefined)
      this.refuse(`has a field of the unregistered class ${type.name}`, howToRegister(type.name));
    if (
      typeof value !== "object" ||
      value === null ||
      !(geometry ? isGeometry(value) : Object.getPrototypeOf(value) === prototype)
    )
      this.misuse("typed", `an instance of exactly ${type.name}`, value);
    this.steps.push(this.fieldHolding(value));
    this.enter(value);
    if (registered) this.instance(registered, value);
    else if (tag !== undefined) this.body(tag, value);
    this.parents.pop();
    this.steps.pop();
  }

  /** A serializer does not say which field it is writing, so that is looked for when a path is needed. */
  private fieldHolding(value: unknown): Step {
    const owner = this.parents[this.parents.length - 1];
    return () => {
      const field = Object.entries(owner).find(([, held]) => held === value);
      return field ? `.${field[0]}` : `.(a value that ${className(owner)} writes)`;
    };
  }

  private tagged(value: object): void {
    const prototype: object | null = Object.getPrototypeOf(value);
    const registered = this.classes.byPrototype.get(prototype);
    this.enter(value);
    if (registered) {
      this.byte(Tag.instance);
      this.string(registered.name);
      const at = this.take(4);
      this.instance(registered, value);
      this.buffer.writeUInt32LE(this.end - at - 4, at);
    } else {
      const tag = isGeometry(value) ? Tag.geometry : value instanceof Broadcast ? Tag.broadcast : builtInTag(prototype);
      if (tag === undefined) this.refuseClass(value);
      this.byte(tag);
      this.body(tag, value);
    }
    this.parents.pop();
  }

  /** The tag has been checked against the value's class. */
  private body(tag: number, value: object): void {
    if (tag === Tag.geometry) this.geometry(value);
    else if (tag === Tag.object || tag === Tag.bareObject) this.properties(value as Record<string, unknown>);
    else if (tag === Tag.array) this.items(value as unknown[]);
    else if (tag === Tag.set) this.items([...(value as Set<unknown>)]);
    else if (tag === Tag.map) this.entries(value as Map<unknown, unknown>);
    else if (tag === Tag.date) this.double((value as Date).getTime());
    else if (tag === Tag.broadcast) this.reference(value as Broadcast<unknown>);
    else if (tag === Tag.regExp) {
      this.string((value as RegExp).source);
      this.string((value as RegExp).flags);
    } else if (ArrayBuffer.isView(value)) this.bytes(new Uint8Array(value.buffer, value.byteOffset, value.byteLength));
    else this.bytes(new Uint8Array(value as ArrayBuffer));
  }

  private geometry(value: { srid?: number }): void {
    try {
      this.bytes(borrowWkb(value));
    } catch (error) {
      if (!(error instanceof GeometryError)) throw error;
      this.refuse(`is a geometry in which ${error.message}`, "Correct it or leave it out.");
    }
    this.boolean(typeof value.srid === "number");
    if (typeof value.srid === "number") this.int32(value.srid);
  }

  private properties(value: Record<string, unknown>): void {
    for (const key of Object.getOwnPropertySymbols(value)) {
      if (Object.prototype.propertyIsEnumerable.call(value, key))
        this.refuse(`has the key ${String(key)}`, "Use a string instead.");
    }
    const keys = Object.keys(value);
    this.size(keys.length);
    for (const key of keys) {
      this.string(key);
      this.child(key, value[key]);
    }
  }

  private items(items: readonly unknown[]): void {
    this.size(items.length);
    for (let i = 0; i < items.length; i++) this.child(i, items[i]);
  }

  private entries(map: Map<unknown, unknown>): void {
    this.size(map.size);
    let index = 0;
    let key: unknown;
    let item: unknown;
    const toKey = (): string => `.keys()[${index}]`;
    const toItem = (): string => (typeof key === "object" ? `.values()[${index}]` : `.get(${show(key)})`);
    for ([key, item] of map) {
      this.child(toKey, key);
      this.child(toItem, item);
      index++;
    }
  }

  private reference(broadcast: Broadcast<unknown>): void {
    if (!this.broadcasts) this.refuse("is a broadcast, which only captures can hold", "Use its .value here.");
    if ((this.broadcasts.get(broadcast.name) ?? broadcast) !== broadcast)
      this.refuse(`is a second broadcast called ${show(broadcast.name)}`, "Give each its own name.");
    this.broadcasts.set(broadcast.name, broadcast);
    this.string(broadcast.name);
  }

  private instance({ name, serializer }: RegisteredClass, value: object): void {
    let result: unknown;
    try {
      result = serializer.write(value, this);
    } catch (error) {
      if (error instanceof GeoshardError) throw error;
      const message = `The write function of ${name} failed on ${this.path()}: ${messageOf(error)}`;
      throw new GeoshardError("user-code", message, { cause: error });
    }
    if (result instanceof Promise) this.refuse(`has an async write function in ${name}`, "Make it synchronous.");
  }

  private child(step: Step, value: unknown): void {
    this.steps.push(step);
    this.any(value);
    this.steps.pop();
  }

  private enter(value: object): void {
    const { parents } = this;
    if (parents.includes(value))
      this.refuse("refers back to a value that holds it", "Break the cycle, such as with an id.");
    if (parents.length >= MAX_DEPTH) this.refuse(`is nested more than ${MAX_DEPTH} deep`, "Flatten it into an array.");
    parents.push(value);
  }

  private size(size: number): void {
    let rest = size;
    for (; rest >= 128; rest = Math.floor(rest / 128)) this.byte((rest % 128) + 128);
    this.byte(rest);
  }

  private byte(byte: number): void {
    const at = this.take(1);
    this.buffer[at] = byte;
  }

  /** May replace `buffer`, so call it before reading that field. */
  private take(length: number): number {
    const at = this.end;
    this.end += length;
    if (this.end > this.buffer.length) {
      const buffer = Buffer.allocUnsafeSlow(Math.max(this.buffer.length * 2, this.end));
      this.buffer.copy(buffer, 0, 0, at);
      this.buffer = buffer;
    }
    return at;
  }

  private path(): string {
    const steps = this.steps.map((step) => {
      if (typeof step === "function") return step();
      return typeof step === "string" && isIdentifier(step) ? `.${step}` : `[${show(step)}]`;
    });
    if (steps.length > 16) steps.splice(8, steps.length - 16, "…");
    return this.root + steps.join("");
  }

  private refuseClass(value: object): never {
    const name = className(value);
    if (value instanceof Promise) this.refuse("is a Promise", "Await it first.");
    if ("pipe" in value || "listen" in value)
      this.refuse(
        `is a ${name}, which belongs to this process`,
        "Pass its settings instead, and open it inside mapPartitions.",
      );
    this.refuse(`is an instance of the unregistered class ${name}`, howToRegister(name));
  }

  private misuse(method: string, wanted: string, value: unknown): never {
    this.refuse(`gave ${show(value)} to output.${method}`, `Give it ${wanted}, or use output.value.`);
  }

  private refuse(problem: string, fix: string): never {
    throw new TaskNotSerializableError(`${this.path()} cannot be serialized: it ${problem}. ${fix}`);
  }
}

function howToRegister(name: string): string {
  return `Pass only the fields you need, or register the class: serializers.register(${name}, { write, read }).`;
}

function className(value: object): string {
  return Object.getPrototypeOf(value)?.constructor?.name || "(anonymous)";
}

function show(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value.length > 60 ? `${value.slice(0, 60)}…` : value);
  if (typeof value === "function") return "a function";
  return typeof value === "object" && value !== null ? `an instance of ${className(value)}` : String(value);
}
