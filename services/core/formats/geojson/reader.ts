import { type Field, GEOMETRY, LON_LAT } from "../../columns/schema.js";
import { GeoshardError, usageError } from "../../errors.js";
import type { ByteSource } from "../../io/byte-source.js";
import type { FileReader, ReadOptions } from "../contract/format.js";
import { MAX_COLUMNS } from "../contract/limits.js";
import { widenFields } from "../contract/widen.js";
import { type GivenType, parseTypes, withGivenTypes } from "../text/column-types.js";
import { headScan, RowSink, runHead, runWalk, type Walk } from "../text/row-sink.js";
import { BadRecord, byteSplits, INCOMPLETE, listed, nextLine, quoted, textStart } from "../text/window.js";
import { FeatureCheck } from "./check.js";
import { crsOfMember, trailingCrsMember } from "./crs.js";
import { Feature } from "./feature.js";
import { COMMA, skipSpace } from "./json.js";
import { FeatureRows } from "./rows.js";
import { type Visitor, walkDocument, walkLines } from "./walk.js";

const HEAD_BYTES = 256 << 10;

/** Files of either kind go by either name, so the content settles it where it can. */
export async function openGeoJson(source: ByteSource, options: ReadOptions): Promise<FileReader> {
  return open(source, parseTypes(options.types), (await shapeOf(source)) === "lines");
}

export async function openGeoJsonLines(source: ByteSource, options: ReadOptions): Promise<FileReader> {
  return open(source, parseTypes(options.types), (await shapeOf(source)) !== "document");
}

async function open(source: ByteSource, types: ReadonlyMap<string, GivenType>, isLines: boolean): Promise<FileReader> {
  const walk = isLines ? walkLines : walkDocument;
  const headCheck = new FeatureCheck(types);
  const head = new Survey(source.name, [], headCheck);
  await runHead(source.name, walk(source, headScan(HEAD_BYTES), head));
  const member = head.collectionCrs ?? (isLines ? undefined : await trailingCrsMember(source)) ?? headCheck.firstCrs;
  const crs = member === undefined ? LON_LAT : crsOfMember(member);
  const announced = new Set([...head.fields().map(({ name }) => name), ...types.keys()]);

  /** A property with a given type may first appear anywhere, so the file is read until each has been seen. */
  async function guessFields(): Promise<Field[]> {
    if (types.has(GEOMETRY))
      throw usageError(`${source.name}: the geometry cannot be given a type. Take it out of --types.`);
    const missing = new Set([...types.keys()].filter((name) => !head.fields().some((field) => field.name === name)));
    const late = Array.from(missing, (name) => [name, 0] as const);
    const finder: Visitor = {
      feature({ names, count }) {
        for (let value = 0; value < count; value++) missing.delete(names[value]);
      },
      crs() {},
    };
    async function* search(): Walk {
      for await (const _ of walk(source, headScan(source.size), finder)) if (missing.size === 0) return;
      if (missing.size === 0) return;
      const known = listed(head.fields().map(({ name }) => name));
      throw usageError(`${source.name} has no column ${quoted([...missing][0])} for --types. It starts with ${known}.`);
    }
    if (missing.size > 0) await runHead(source.name, search());
    return withGivenTypes(widenFields(head.fields(), late), types);
  }

  return {
    details: { format: isLines ? "geojsonl" : "geojson", encoding: "UTF-8" },
    guessSchema: async () => ({ fields: await guessFields(), crs }),
    splits: (bytes) => byteSplits(source.size, isLines ? bytes : source.size, 0),
    async widen(scan) {
      const survey = new Survey(source.name, scan.fields, new FeatureCheck(types, crs));
      await runWalk(walk(source, scan, survey));
      return survey.fields();
    },
    read(scan) {
      const sink = new RowSink(scan);
      const rows = new FeatureRows(sink, announced, new FeatureCheck(types, crs), scan.reject !== undefined);
      return sink.blocks(walk(source, scan, rows));
    },
  };
}

/** Lines when the first line is one whole feature and more follows. Unknown when the head cannot show it. */
async function shapeOf(source: ByteSource): Promise<"lines" | "document" | "unknown"> {
  const bytes = await source.read(await textStart(source), HEAD_BYTES);
  const start = skipSpace(bytes, 0, bytes.length);
  const lineEnd = nextLine(bytes, start, source.size <= HEAD_BYTES);
  if (start === bytes.length) return "unknown";
  if (lineEnd === INCOMPLETE) return bytes.includes('"FeatureCollection"') ? "document" : "unknown";
  if (!isFeatureLine(bytes, start, lineEnd)) {
    // A bad first line does not make a document, where the next two are whole features with no comma after them.
    const second = nextLine(bytes, lineEnd, source.size <= HEAD_BYTES);
    const third = second === INCOMPLETE ? second : nextLine(bytes, second, source.size <= HEAD_BYTES);
    const isLines =
      third !== INCOMPLETE && isFeatureLine(bytes, lineEnd, second) && isFeatureLine(bytes, second, third);
    return isLines ? "lines" : "document";
  }
  return skipSpace(bytes, lineEnd, bytes.length) < bytes.length ? "lines" : "unknown";
}

function isFeatureLine(bytes: Buffer, start: number, end: number): boolean {
  try {
    const stop = new Feature().scan(bytes, skipSpace(bytes, start, end), end);
    return stop !== INCOMPLETE && bytes[skipSpace(bytes, stop, end)] !== COMMA;
  } catch (error) {
    if (error instanceof BadRecord) return false;
    throw error;
  }
}

/** Notes the kinds of value under each name, and the collection's `crs` member. */
class Survey implements Visitor {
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
