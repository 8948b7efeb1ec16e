import type { Geometry } from "wkx";
import { type Field, type FieldType, GEOMETRY } from "../columns/schema.js";
import { usageError } from "../errors.js";
import { Serializers } from "../serializers/registry.js";
import { BinaryRow } from "./binary-row.js";
import { RowEncoder } from "./encode.js";

let builtIn: Serializers | undefined;

/** Maps values of type T to the binary row format and back. A struct's fields are the row's. Any other value is one field. */
export class Encoder<T> {
  /** The row's columns. */
  readonly fields: readonly Field[];
  /** @internal */
  readonly shape: Omit<Field, "name">;

  /** @internal */
  constructor(shape: Omit<Field, "name">) {
    this.shape = shape;
    this.fields = this.bare
      ? [{ ...shape, name: shape.type === "geometry" ? GEOMETRY : "value" }]
      : (shape.children ?? []);
  }

  /** @internal */
  get bare(): boolean {
    return this.shape.type !== "struct";
  }

  /** Any field can hold null. This says so in the type. */
  nullable(): Encoder<T | null> {
    return new Encoder(this.shape);
  }

  /** Opaque values of registered classes need their registry, such as `geo.serializers`. */
  toRow(value: T, serializers?: Serializers): BinaryRow {
    builtIn ??= new Serializers();
    const registry = serializers ?? builtIn;
    return new BinaryRow(
      this.fields,
      Buffer.from(new RowEncoder(this.fields, this.bare, registry).encode(value)),
      registry,
    );
  }

  fromRow(row: BinaryRow): T {
    if (row.numFields !== this.fields.length)
      throw usageError(`The row has ${row.numFields} fields, and this encoder ${this.fields.length}.`);
    return (this.bare ? row.get(0) : Object.fromEntries(this.fields.map(({ name }, i) => [name, row.get(i)]))) as T;
  }
}

/** The type of an encoder's values. */
export type Infer<E> = E extends Encoder<infer T> ? T : never;

function flat<T>(type: FieldType): () => Encoder<T> {
  return () => new Encoder({ type });
}

function nested<T>(type: FieldType, parts: Record<string, unknown>): Encoder<T> {
  const children = Object.entries(parts).map(([name, encoder]) => {
    if (!(encoder instanceof Encoder)) throw usageError(`"${name}" needs an encoder, such as Encoders.string().`);
    return { ...encoder.shape, name };
  });
  return new Encoder({ type, children });
}

export const Encoders = {
  boolean: flat<boolean>("boolean"),
  int32: flat<number>("int32"),
  int64: (): Encoder<bigint> => new Encoder({ type: "int64", bigint: true }),
  float: flat<number>("float"),
  double: flat<number>("double"),
  string: flat<string>("string"),
  bytes: flat<Uint8Array>("bytes"),
  /** A day in UTC. The time of day is dropped. */
  date: flat<Date>("date"),
  timestamp: flat<Date>("timestamp"),
  /** The seconds are rounded to microseconds. */
  interval: flat<{ months: number; days: number; seconds: number }>("interval"),
  /** Gives `wkx` geometries, and also takes WKT, WKB and GeoJSON. */
  geometry: flat<Geometry>("geometry"),
  /** Any value, as one serialized field. */
  opaque: <T = unknown>(): Encoder<T> => new Encoder({ type: "opaque" }),
  list: <T>(element: Encoder<T>): Encoder<T[]> => nested("list", { element }),
  map: <K, V>(key: Encoder<K>, value: Encoder<V>): Encoder<Map<K, V>> => nested("map", { key, value }),
  struct: <T extends object>(fields: { readonly [Name in keyof T]: Encoder<T[Name]> }): Encoder<T> =>
    nested("struct", fields),
};
