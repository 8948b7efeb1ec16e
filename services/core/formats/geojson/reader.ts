import { type Field, GEOMETRY, LON_LAT } from "../../columns/schema.js";
import { usageError } from "../../errors.js";
import type { ByteSource } from "../../io/byte-source.js";
import type { FileReader, OpenReader, ReadOptions, Scan } from "../contract/format.js";
import { widenFields } from "../contract/widen.js";
import { crsOfMember, trailingCrsMember } from "../geometry-columns/crs-member.js";
import { findLayout, geometryDetail, unusedHeights } from "../geometry-columns/layout.js";
import { given, givenTypes, parseDateOrder, parseNulls, parseTypes, withGivenTypes } from "../text/column-types.js";
import { findColumn } from "../text/names.js";
import { headScan, RowSink, runHead, runWalk, type Walk } from "../text/row-sink.js";
import { byteSplits, listed, quoted, textStart } from "../text/window.js";
import { FeatureCheck, type NamedLayout } from "./check.js";
import type { Syntax } from "./feature.js";
import { FeatureRows } from "./rows.js";
import { HEAD_BYTES, listsIn, shapeOf } from "./shape.js";
import { Survey } from "./survey.js";
import { type Visitor, walkDocument, walkLines } from "./walk.js";

type WalkFile = (scan: Scan, visitor: Visitor) => Walk;

const SAMPLE_ROWS = 100;
const OWN_GEOMETRY = "geometry_property";

/** Files of either kind go by either name, so the content settles it where it can. */
export const openGeoJson: OpenReader = async (source, options) =>
  open(source, options, {}, (await shapeOf(source, {})) === "lines");

export const openGeoJsonLines: OpenReader = async (source, options) =>
  open(source, options, {}, (await shapeOf(source, {})) !== "document");

/** Plain records: an array of them, one to a line, or a list that one member of an object holds. */
export const openJsonRecords: OpenReader = async (source, options) => {
  const lists = listsIn(await source.read(await textStart(source), HEAD_BYTES));
  const listKey = options.layer || lists[0];
  if (options.layer && !lists.includes(options.layer)) {
    const advice = lists.length > 0 ? `It has ${listed(lists)}.` : "Leave it out.";
    throw usageError(`${source.name} has no list of records ${quoted(options.layer)} for --layer. ${advice}`);
  }
  const syntax = { isRecords: true, listKey };
  const reader = await open(source, options, syntax, !listKey && (await shapeOf(source, syntax)) === "lines");
  if (!listKey || options.layer) return reader;
  const taken = `${source.name}: the rows were taken from its list ${quoted(listKey)}. Name one with --layer.`;
  return { ...reader, warnings: [taken, ...(reader.warnings ?? [])] };
};

async function open(source: ByteSource, options: ReadOptions, kind: Syntax, isLines: boolean): Promise<FileReader> {
  const { name: file } = source;
  const syntax = { ...kind, nulls: parseNulls(options.nulls) };
  const walk: WalkFile = (scan, visitor) => (isLines ? walkLines : walkDocument)(source, scan, visitor, syntax);
  const headCheck = new FeatureCheck(new Map());
  const head = new Survey(file, [], headCheck);
  await runHead(file, walk(headScan(HEAD_BYTES), head));
  const names = head.fields().flatMap(({ name }) => (name === GEOMETRY ? [] : name));
  const isNamed = kind.isRecords || options.x || options.y || (options.geometryColumn || GEOMETRY) !== GEOMETRY;
  const named = isNamed ? await namedLayout(file, names, walk, options, kind) : undefined;
  const layout = named?.layout;
  const member =
    head.collectionCrs ?? (isLines || layout ? undefined : await trailingCrsMember(source)) ?? headCheck.firstCrs;
  const own = member === undefined ? LON_LAT : crsOfMember(member);
  const warnings = [...(layout ? (layout.warnings ?? []) : unusedHeights(file, options))];

  // A property with a given type may first appear anywhere.
  const orderOf = parseDateOrder(options.dateOrder);
  const types = new Map(
    Array.from(parseTypes(options.types), ([title, type]) => {
      const name = names[findColumn(names, title)] ?? title;
      return [name, given(file, name, type, orderOf(name))];
    }),
  );
  const announced = new Set([...names, ...types.keys()]);
  const replaced = layout?.kind === "cell" ? names[layout.column] : layout?.kind === "none" ? GEOMETRY : undefined;
  const shown = (fields: readonly Field[]): Field[] => fields.filter(({ name }) => name !== replaced);
  const check = (): FeatureCheck => new FeatureCheck(types, layout ? undefined : own, named);

  return {
    details: {
      format: `${kind.isRecords ? "json" : "geojson"}${isLines ? "l" : ""}`,
      encoding: "UTF-8",
      ...(layout && geometryDetail(layout, names)),
    },
    warnings,
    noGeometry: layout?.kind === "none" ? layout.advice : undefined,
    dates: "in SQL",
    async guessSchema() {
      const late = await findLate(
        source,
        walk,
        [...types.keys()].filter((name) => name !== GEOMETRY && !names.includes(name)),
      );
      givenTypes(file, options, [...names, ...late, GEOMETRY], warnings, [...names, ...late]);
      const seen = late.map((name) => [name, 0] as const);
      return { fields: shown(withGivenTypes(widenFields(head.fields(), seen), types)), crs: layout ? layout.crs : own };
    },
    splits: (bytes) => byteSplits(source.size, isLines ? bytes : source.size, 0),
    async widen(scan) {
      const survey = new Survey(file, scan.fields, check());
      await runWalk(walk(scan, survey));
      return shown(survey.fields());
    },
    read(scan) {
      const sink = new RowSink(scan, isLines ? "line" : "feature");
      return sink.blocks(walk(scan, new FeatureRows(sink, announced, check(), scan.reject !== undefined)));
    },
  };
}

async function namedLayout(
  file: string,
  names: readonly string[],
  walk: WalkFile,
  options: ReadOptions,
  kind: Syntax,
): Promise<NamedLayout> {
  const sample: string[][] = [];
  const sampler: Visitor = {
    feature: (feature) =>
      void (sample.length < SAMPLE_ROWS && sample.push(names.map((name) => feature.textNamed(name)))),
    crs() {},
  };
  await runHead(file, walk(headScan(HEAD_BYTES), sampler));
  const titles = names.map((name) => (kind.isRecords && name === OWN_GEOMETRY ? GEOMETRY : name));
  return { layout: findLayout(file, titles, sample, options), names };
}

/** Reads on until each of the names has been seen, and gives those that were. */
async function findLate(source: ByteSource, walk: WalkFile, wanted: readonly string[]): Promise<string[]> {
  const missing = new Set(wanted);
  const finder: Visitor = {
    feature({ names, count }) {
      for (let value = 0; value < count; value++) missing.delete(names[value]);
    },
    crs() {},
  };
  let isSearched = false;
  async function* search(): Walk {
    for await (const _ of walk(headScan(source.size), finder)) {
      if (missing.size === 0) break;
      yield;
    }
    isSearched = true;
  }
  if (missing.size > 0) await runHead(source.name, search());
  // A fault that ended the search is the error to give, when its split is read.
  return wanted.filter((name) => !isSearched || !missing.has(name));
}
