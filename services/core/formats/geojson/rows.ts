import { type FieldType, geometryField } from "../../columns/schema.js";
import { FieldsTooNarrow } from "../contract/format.js";
import { Kind, kindsHeldBy } from "../contract/widen.js";
import type { Given } from "../text/column-types.js";
import { parsed, parsedInteger } from "../text/number.js";
import type { RowSink } from "../text/row-sink.js";
import type { FeatureCheck } from "./check.js";
import type { Feature } from "./feature.js";
import { compact, hasEscape, parseJson, QUOTE } from "./json.js";
import type { Visitor } from "./walk.js";

interface Column {
  readonly field: number;
  readonly type: FieldType;
  readonly held: number;
  readonly given?: Given;
}

/**
 * Writes features as rows. A name in `announced`, which the guessed schema has, is left out if the fields lack it, as
 * the caller chose that. Any other name makes the fields too narrow.
 */
export class FeatureRows implements Visitor {
  private readonly columns: Map<string, Column>;
  private readonly geometry: number;

  constructor(
    private readonly sink: RowSink,
    private readonly announced: ReadonlySet<string>,
    private readonly check: FeatureCheck,
    /** Whether a geometry is checked even if it is not among the fields, so that the same rows are skipped. */
    private readonly checksAll: boolean,
  ) {
    const { fields } = sink.builder;
    this.columns = new Map(
      fields.map(({ name, type }, field) => [
        name,
        { field, type, held: kindsHeldBy(type), given: check.types.get(name) },
      ]),
    );
    this.geometry = geometryField(fields);
  }

  feature(feature: Feature): void {
    this.sink.builder.beginRow();
    for (let value = 0; value < feature.count; value++) {
      const name = feature.names[value];
      const column = this.columns.get(name);
      if (column?.given) this.sink.builder.setValue(column.field, this.check.given(feature, value, column.given));
      else if (column) this.writeValue(feature, value, column);
      else if (value === feature.echo || this.announced.has(name)) this.check.value(feature, value);
      else throw this.tooNarrow(feature, `${name} is new`);
    }
    const wkb = this.geometry >= 0 || this.checksAll ? this.check.geometry(feature) : null;
    if (wkb && this.geometry >= 0) this.sink.builder.setBytes(this.geometry, wkb);
    this.sink.endRow();
  }

  crs(member: unknown): void {
    this.check.crs(member);
  }

  /** A bad feature is reported as that instead, since it must not widen anything. */
  private tooNarrow(feature: Feature, cause: string): FieldsTooNarrow {
    this.check.all(feature);
    return new FieldsTooNarrow(cause);
  }

  private writeValue(feature: Feature, value: number, { field, type, held }: Column): void {
    const kind = feature.kind(value, type !== "string" && type !== "json");
    if (kind === Kind.Missing) this.sink.scan.notes?.missing(feature.names[value], feature.text(value));
    if (kind === Kind.Null || kind === Kind.Missing) return;
    if ((kind & held) === 0) throw this.tooNarrow(feature, `${feature.names[value]} is not ${type}`);
    const { builder } = this.sink;
    const { bytes } = feature;
    const start = feature.starts[value];
    const end = feature.ends[value];
    if (type === "double") builder.setDouble(field, parsed[0]);
    else if (type === "int64") builder.setInt64(field, parsedInteger(bytes, start, end));
    else if (type === "boolean") builder.setInt32(field, end - start === "true".length ? 1 : 0);
    else if (kind === Kind.Nested) builder.setBytes(field, compact(bytes, start, end));
    else if (type === "json" && kind === Kind.Double && !Number.isFinite(parsed[0]))
      builder.setString(field, `"${parsed[0]}"`);
    else if (type === "json" || bytes[start] !== QUOTE) builder.setBytes(field, bytes, start, end);
    else if (hasEscape(bytes, start, end)) builder.setString(field, String(parseJson(bytes, start, end)));
    else builder.setBytes(field, bytes, start + 1, end - 1);
  }
}
