import type { Field } from "../../columns/schema.js";
import { GeoshardError } from "../../errors.js";
import { MAX_COLUMNS } from "../contract/limits.js";
import { widenFields } from "../contract/widen.js";
import { withGivenTypes } from "../text/column-types.js";
import type { FeatureCheck } from "./check.js";
import type { Feature } from "./feature.js";
import type { Visitor } from "./walk.js";

/** Notes the kinds of value under each name, and the collection's `crs` member. */
export class Survey implements Visitor {
  collectionCrs: unknown;
  private readonly kinds = new Map<string, number>();
  private readonly needed: Set<string>;

  constructor(
    private readonly file: string,
    private readonly known: readonly Field[],
    private readonly check: FeatureCheck,
  ) {
    this.needed = new Set(known.map(({ name }) => name));
  }

  feature(feature: Feature): void {
    this.check.all(feature);
    for (let value = 0; value < feature.count; value++) {
      const name = feature.names[value];
      this.kinds.set(name, (this.kinds.get(name) ?? 0) | feature.kind(value));
      if (value !== feature.echo) this.needed.add(name);
    }
    if (this.kinds.size <= MAX_COLUMNS) return;
    throw new GeoshardError(
      "bad-input",
      `${this.file} has over ${MAX_COLUMNS} property names. Nest them under one property.`,
    );
  }

  crs(member: unknown): void {
    this.collectionCrs ??= member;
  }

  fields(): Field[] {
    const seen = [...this.kinds].filter(([name]) => this.needed.has(name));
    return withGivenTypes(widenFields(this.known, seen), this.check.types);
  }
}
