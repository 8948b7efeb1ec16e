import type { Crs, Value } from "../../columns/schema.js";
import { geoJsonToWkb } from "../../geometry/geojson.js";
import { GeometryError } from "../../geometry/wkb.js";
import { WkbWriter } from "../../geometry/wkb-writer.js";
import { Kind } from "../contract/widen.js";
import { crsOfMember, memberOf } from "../geometry-columns/crs-member.js";
import type { Layout } from "../geometry-columns/layout.js";
import { RowGeometry } from "../geometry-columns/row-geometry.js";
import type { Given } from "../text/column-types.js";
import { BadRecord, HUGE_BYTES, quoted } from "../text/window.js";
import { Feature } from "./feature.js";
import { checkPositions, parseJson } from "./json.js";
import { PlainGeometry } from "./plain-geometry.js";

/** Values that make the geometry, in place of a feature's own. The layout counts them as `names` has them. */
export interface NamedLayout {
  readonly layout: Layout;
  readonly names: readonly string[];
}

/** All that can make a well-formed feature a bad row, so that reading and widening reject the same ones. */
export class FeatureCheck {
  /** The `crs` member of the first feature that has a geometry, or of that geometry. */
  firstCrs: unknown;
  private sawGeometry = false;
  private readonly writer = new WkbWriter();
  private readonly plain = new PlainGeometry(this.writer);
  private readonly shapes?: RowGeometry;
  private current = new Feature();

  /** `system` is undefined while the file's is not yet known. */
  constructor(
    readonly types: ReadonlyMap<string, Given>,
    private readonly system?: Crs | null,
    named?: NamedLayout,
  ) {
    this.shapes = named && new RowGeometry(named.layout, { text: (i) => this.current.textNamed(named.names[i]) });
  }

  all(feature: Feature): void {
    for (let value = 0; value < feature.count; value++) this.value(feature, value);
    if (this.geometry(feature)) this.sawGeometry = true;
  }

  value(feature: Feature, value: number): void {
    const type = this.types.get(feature.names[value]);
    if (type) this.given(feature, value, type);
    else feature.kind(value);
  }

  given(feature: Feature, value: number, { read }: Given): Value {
    return feature.kind(value) === Kind.Null ? null : read(feature.text(value));
  }

  /** WKB that is valid until the next call, or null. */
  geometry(feature: Feature): Uint8Array | null {
    this.current = feature;
    if (this.shapes) return this.shapes.wkb();
    if (feature.crs !== undefined) this.crs(feature.crs);
    if (feature.geometryStart < 0) return null;
    // The driver looks at the head of a file, and has no room for such a geometry.
    if (this.system === undefined && feature.geometryEnd - feature.geometryStart > HUGE_BYTES) return null;
    checkPositions(feature.bytes, feature.geometryStart, feature.geometryEnd);
    if (this.plain.write(feature.bytes, feature.geometryStart, feature.geometryEnd)) return this.writer.bytes();
    const geometry = parseJson(feature.bytes, feature.geometryStart, feature.geometryEnd);
    const crs = memberOf(geometry, "crs");
    if (crs !== undefined) this.crs(crs);
    const position = memberOf(geometry, "type") === "Point" && memberOf(geometry, "coordinates");
    if (Array.isArray(position) && position[0] === null && position[1] === null) return null;
    try {
      return geoJsonToWkb(geometry, this.writer);
    } catch (error) {
      if (!(error instanceof GeometryError)) throw error;
      throw new BadRecord(`${error.message}. Correct the geometry, or make it null.`, feature.geometryStart);
    }
  }

  crs(member: unknown): void {
    if (!this.sawGeometry) this.firstCrs ??= member;
    if (this.system === undefined) return;
    const [name, expected] = [crsOfMember(member), this.system].map((crs) => crs?.name ?? "unknown");
    if (name === expected) return;
    throw new BadRecord(
      `the crs ${quoted(name)} differs from the file's, ${quoted(expected)}. Give one crs, at the top of the file.`,
    );
  }
}
