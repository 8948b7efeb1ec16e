/** Converts between the engine's words and types and those of `proto/`. It loads no gRPC, so workers can use it. */

import { FIELD_TYPES, type Field, type Schema } from "../columns/schema.js";
import { usageError } from "../errors.js";
import { PREDICATES } from "../geometry/predicate-names.js";
import type * as wire from "./generated/index.js";

interface WireEnum<Word, Wire> {
  readonly words: readonly Word[];
  encode(word: Word): Wire;
  decode(value: Wire): Word;
}

/** `covered-by` is `PREDICATE_COVERED_BY`. The first word is the default. */
function wireEnum<Wire extends string>(
  prefix: string,
): <const Word extends string>(words: readonly Word[]) => WireEnum<Word, Wire> {
  return (words) => {
    const encode = (word: string): Wire => `${prefix}_${word.toUpperCase().replaceAll("-", "_")}` as Wire;
    const byValue = new Map(words.map((word) => [encode(word), word]));
    byValue.set(encode("unspecified"), words[0]);
    const kind = prefix.toLowerCase().replaceAll("_", " ");
    const refuse = (value: unknown): never => {
      throw usageError(`"${String(value)}" is not a ${kind}. Use one of ${words.join(", ")}.`);
    };
    return {
      words,
      encode: (word) => (words.includes(word) ? encode(word) : refuse(word)),
      decode: (value) => byValue.get(value) ?? refuse(value),
    };
  };
}

export const fieldTypes = wireEnum<wire.FieldType>("FIELD_TYPE")(FIELD_TYPES);
export const predicates = wireEnum<wire.Predicate>("PREDICATE")(PREDICATES);
export const applyKinds = wireEnum<wire.ApplyKind>("APPLY_KIND")([
  "map",
  "filter",
  "flat-map",
  "map-partitions",
  "for-each",
  "reduce",
  "partition-by",
]);
export const metrics = wireEnum<wire.Metric>("METRIC")(["auto", "planar", "sphere"]);
export const joinTypes = wireEnum<wire.JoinType>("JOIN_TYPE")(["inner", "left", "right", "full", "semi", "anti"]);
export const strategies = wireEnum<wire.JoinStrategy>("JOIN_STRATEGY")(["auto", "broadcast", "partitioned"]);
export const resultFormats = wireEnum<wire.ResultFormat>("RESULT_FORMAT")([
  "values",
  "arrows",
  "csv",
  "geojson",
  "geojsonl",
  "blocks",
  "tsv",
  "pmtiles",
]);
export const saveModes = wireEnum<wire.SaveMode>("SAVE_MODE")(["create", "replace", "append"]);

export type ApplyKind = (typeof applyKinds.words)[number];
export type JoinType = (typeof joinTypes.words)[number];
export type Strategy = (typeof strategies.words)[number];
export type ResultFormat = (typeof resultFormats.words)[number];
export type SaveMode = (typeof saveModes.words)[number];

const NO_CRS: wire.Crs = { name: "", definition: "", geographic: false, metresPerUnit: 0 };

export function encodeField({ name, type, children = [], bigint, crs, geography, decimal, shape }: Field): wire.Field {
  return {
    name,
    type: fieldTypes.encode(type),
    children: encodeFields(children),
    bigint: bigint === true,
    crs: crs === null ? NO_CRS : (crs ?? null),
    geography: geography === true,
    decimal: decimal === true,
    shape: shape ? encodeField(shape) : null,
  };
}

export function decodeField({ name, type, children, bigint, crs, geography, decimal, shape }: wire.Field): Field {
  return {
    name,
    type: fieldTypes.decode(type),
    ...(children.length > 0 && { children: decodeFields(children) }),
    ...(bigint && { bigint }),
    ...(crs && { crs: crs.name || crs.definition ? crs : null }),
    ...(geography && { geography }),
    ...(decimal && { decimal }),
    ...(shape && { shape: decodeField(shape) }),
  };
}

export function encodeFields(fields: readonly Field[]): wire.Field[] {
  return fields.map(encodeField);
}

export function decodeFields(fields: readonly wire.Field[]): Field[] {
  return fields.map(decodeField);
}

export function encodeSchema({ fields, crs }: Schema): wire.Schema {
  return { fields: encodeFields(fields), crs };
}

export function decodeSchema({ fields, crs }: wire.Schema): Schema {
  return { fields: decodeFields(fields), crs };
}

/** The SDK's method for a kind of function: `flat-map` is `flatMap`. */
export function methodOf(kind: ApplyKind): string {
  return kind.replace(/-(.)/, (_, letter: string) => letter.toUpperCase());
}

/** Leaves everything about a file to detection. */
/** A file of which nothing is known yet. */
export const NO_FILE: wire.InputFile = {
  path: "",
  name: "",
  upload: "",
  companions: {},
  bytes: 0,
  modified: 0,
  partition: "",
  leftOut: false,
};

export const NO_OPTIONS: wire.ReadOptions = {
  format: "",
  x: "",
  y: "",
  z: "",
  crs: "",
  geometryColumn: "",
  delimiter: "",
  encoding: "",
  layer: "",
  types: "",
  skipBadRows: false,
  ownNames: false,
  nulls: "",
  dateOrder: "",
  header: "",
  footer: "",
  readDates: false,
  shared: [],
};
