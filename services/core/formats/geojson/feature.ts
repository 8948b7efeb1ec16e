/**
 * A feature as named values that lie in the file's bytes.
 *
 * The feature's `id` is the column `id`, and so is a property `id` where the feature has none. Where it has both and
 * they differ, the property is `id_property`. A property called `geometry` is `geometry_property`. A plain record is
 * all properties.
 */
import { GEOMETRY } from "../../columns/schema.js";
import { isMissingMark, LONGEST_MARK } from "../../written/missing.js";
import { Kind } from "../contract/widen.js";
import { parsed, parseNumber } from "../text/number.js";
import { BadRecord, checkCellSize, INCOMPLETE, quoted } from "../text/window.js";
import { compact, hasEscape, isText, Members, OPEN_OBJECT, parseJson, QUOTE } from "./json.js";

const MINUS = 0x2d;
const POINT = 0x2e;
export const GEOMETRY_TYPE = /^((Multi)?(Point|LineString|Polygon)|GeometryCollection)$/;
const FEATURE_MEMBERS = ["type", "id", "properties", "geometry"];

function typeName(value: unknown): string {
  return typeof value === "string" ? value : JSON.stringify(value);
}

export interface Syntax {
  /** Whether the objects are plain records, and not features. */
  readonly isRecords?: boolean;
  /** The member of the top object that lists them. */
  readonly listKey?: string;
  /** Texts that are read as null. */
  readonly nulls?: ReadonlySet<string>;
}

export class Feature {
  bytes: Buffer = Buffer.alloc(0);
  count = 0;
  readonly names: string[] = [];
  readonly starts: number[] = [];
  readonly ends: number[] = [];
  /** The value that only repeats the feature's `id`, and so needs no column of its own, or -1. */
  echo = -1;
  /** -1 for a null geometry. */
  geometryStart = -1;
  geometryEnd = -1;
  /** The feature's own `crs` member, if it has one. */
  crs: unknown;
  private readonly members = new Members();
  private readonly properties = new Members();

  constructor(private readonly syntax: Syntax = {}) {}

  /** Scans the feature or bare geometry at `start`, and returns where it ends or `INCOMPLETE`. */
  scan(bytes: Buffer, start: number, end: number): number {
    const { members } = this;
    const stop = members.scan(bytes, start, end);
    if (stop === INCOMPLETE) return stop;
    this.bytes = bytes;
    this.count = 0;
    this.echo = -1;
    this.crs = undefined;
    if (this.syntax.isRecords) {
      for (let i = 0; i < members.count; i++) {
        const key = members.keys[i];
        this.add(key === GEOMETRY ? this.spareName(key, members) : key, members.starts[i], members.ends[i]);
      }
      return stop;
    }
    const type = members.find("type");
    if (type < 0) throw new BadRecord('the object has no "type", so it is not GeoJSON.', start);
    if (!isText(bytes, members.starts[type], members.ends[type], '"Feature"')) {
      const name = typeName(parseJson(bytes, members.starts[type], members.ends[type]));
      if (GEOMETRY_TYPE.test(name)) {
        this.geometryStart = start;
        this.geometryEnd = stop;
        return stop;
      }
      if (name !== "Feature") throw new BadRecord(`the type is ${quoted(name)}, not "Feature" or a geometry.`, start);
    }
    this.scanMembers();
    return stop;
  }

  /** Checks a value and gives its kind. A number is left in `parsed`. A column of text has no use for `Kind.Missing`. */
  kind(value: number, mayBeMarked = true): number {
    const { bytes } = this;
    const start = this.starts[value];
    const end = this.ends[value];
    const first = bytes[start];
    if (this.syntax.nulls?.has(this.text(value).trim())) return Kind.Null;
    if (first === QUOTE) {
      if (hasEscape(bytes, start, end)) parseJson(bytes, start, end);
      return mayBeMarked && end - start <= LONGEST_MARK + 2 && isMissingMark(this.text(value))
        ? Kind.Missing
        : Kind.Text;
    }
    if (isText(bytes, start, end, "null") || isText(bytes, start, end, "NaN")) return Kind.Null;
    if (isText(bytes, first === MINUS ? start + 1 : start, end, "Infinity")) {
      parsed[0] = first === MINUS ? -Infinity : Infinity;
      return Kind.Double;
    }
    if (isText(bytes, start, end, "true") || isText(bytes, start, end, "false")) return Kind.Boolean;
    const kind = parseNumber(bytes, start, end);
    // The number parser lets `.5` and `5.` through, and JSON does not.
    const isBare = bytes[end - 1] === POINT || bytes[first === MINUS ? start + 1 : start] === POINT;
    if (kind !== Kind.Text && !isBare) return kind;
    // What is left is nested, a number that no type holds, or not JSON.
    parseJson(bytes, start, end);
    return (first | 0x20) === OPEN_OBJECT ? Kind.Nested : Kind.Text;
  }

  /** A string without its quotes, or any other value as JSON. */
  text(value: number): string {
    const { bytes } = this;
    const [start, end] = [this.starts[value], this.ends[value]];
    if (bytes[start] === QUOTE) return String(parseJson(bytes, start, end));
    return (bytes[start] | 0x20) === OPEN_OBJECT
      ? compact(bytes, start, end).toString()
      : bytes.toString("utf8", start, end);
  }

  /** The trimmed text of the value with that name, which is empty for a null. */
  textNamed(name: string): string {
    const value = this.count > 0 ? this.names.lastIndexOf(name, this.count - 1) : -1;
    return value < 0 || this.kind(value) === Kind.Null ? "" : this.text(value).trim();
  }

  private scanMembers(): void {
    const { bytes, members, properties } = this;
    for (let i = 0; i < members.count; i++) {
      // A member that a later one hides is checked too: after a lost quote, it can hold most of the next feature.
      if (FEATURE_MEMBERS.includes(members.keys[i]) && members.find(members.keys[i]) === i) continue;
      const foreign = parseJson(bytes, members.starts[i], members.ends[i]);
      if (members.keys[i] === "crs") this.crs = foreign;
    }
    const geometry = this.present("geometry");
    this.geometryStart = geometry < 0 ? -1 : members.starts[geometry];
    this.geometryEnd = geometry < 0 ? -1 : members.ends[geometry];
    const id = this.present("id");
    if (id >= 0) this.add("id", members.starts[id], members.ends[id]);

    const at = this.present("properties");
    // PHP writes an empty object as [].
    if (at < 0 || isText(bytes, members.starts[at], members.ends[at], "[]")) return;
    if (properties.scan(bytes, members.starts[at], members.ends[at]) === INCOMPLETE) {
      throw new BadRecord("the brackets of the properties do not match.", members.starts[at]);
    }
    for (let i = 0; i < properties.count; i++) {
      const key = properties.keys[i];
      const start = properties.starts[i];
      const end = properties.ends[i];
      const isSecondId = key === "id" && id >= 0;
      if (isSecondId && this.repeatsId(start, end)) this.echo = this.count;
      this.add(isSecondId || key === GEOMETRY ? this.spareName(key, properties) : key, start, end);
    }
  }

  private repeatsId(start: number, end: number): boolean {
    return this.bytes.compare(this.bytes, this.starts[0], this.ends[0], start, end) === 0;
  }

  private spareName(key: string, among: Members): string {
    let name = key === GEOMETRY ? "geometry_property" : "id_property";
    while (among.find(name) >= 0) name += "_property";
    return name;
  }

  /** The position of a member that is there and not null, or -1. */
  private present(key: string): number {
    const { members } = this;
    const i = members.find(key);
    return i >= 0 && isText(this.bytes, members.starts[i], members.ends[i], "null") ? -1 : i;
  }

  private add(name: string, start: number, end: number): void {
    checkCellSize(end - start);
    this.names[this.count] = name;
    this.starts[this.count] = start;
    this.ends[this.count++] = end;
  }
}
