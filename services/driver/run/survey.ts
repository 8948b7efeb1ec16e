/**
 * The first pass over input files. It settles their types and the borders between their splits, finds bad records
 * before any result is sent, and yields the bounds and the sample that an index needs. The parsed rows are kept on the
 * executors when they are few enough, so most files are parsed once.
 */

import { type Field, mainGeometry } from "../../core/columns/schema.js";
import { GeoshardError } from "../../core/errors.js";
import { parseDateOrder, parseTypes, typesText } from "../../core/formats/text/column-types.js";
import { looseName } from "../../core/formats/text/names.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { sumOf } from "../../core/sum.js";
import type { Job } from "../cluster/job.js";
import type { Table } from "../plan/logical/table.js";
import { encodePart } from "./input-parts.js";
import { fieldsOfAll, inputSchema, missingGeometry, nameOfAll, statisticsUnder } from "./input-schema.js";
import { type OpenedFile, reopenDecoded } from "./inputs.js";
import type { Piece } from "./piece.js";
import { reportRejects } from "./rejects.js";
import { OrderUnknown, scanAll, splitBytesOf, Undecoded } from "./survey-pass.js";
import { orderOf, settleText, tableProfiles } from "./text-columns.js";

export interface Survey extends Table {
  readonly splits: readonly Piece[];
  readonly details: Record<string, string>;
  /** Null for files that described themselves and have not been read. Their scans can skip columns. */
  readonly samples: readonly wire.Sample[] | null;
}

export interface Surveying {
  readonly options: wire.ReadOptions;
  readonly wanted: "rows" | "summary";
  /** By its position, whether a file's rows are needed. The others only add their columns. */
  readonly isNeeded?: (file: number) => boolean;
}

export async function survey(job: Job, opened: readonly OpenedFile[], surveying: Surveying): Promise<Survey> {
  let files = opened;
  let orders: "unasked" | "wanted" | "found" = "unasked";
  for (;;) {
    try {
      if (orders === "wanted") files = await withDateOrders(job, files, surveying);
      if (orders === "wanted") orders = "found";
      return await surveyOnce(job, files, surveying);
    } catch (error) {
      const index = files.findIndex(
        ({ file, decoded }) => error instanceof Undecoded && file === error.file && !decoded,
      );
      if (index >= 0) files = await reopenDecoded(job, files, index, surveying.options.types);
      else if (error instanceof OrderUnknown && orders === "unasked") orders = "wanted";
      else throw error;
    }
  }
}

async function surveyOnce(
  job: Job,
  files: readonly OpenedFile[],
  { options, wanted, isNeeded }: Surveying,
): Promise<Survey> {
  const noGeometry = missingGeometry(files);
  // Files that disagree on their system are refused before any is read.
  const guess = await inputSchema(files, fieldsOfAll(files), options.crs);
  const isSurveyed = wanted !== "rows" || options.skipBadRows || !files.every(({ reader }) => reader.knownSplits);
  const needed = files.filter((_, i) => isNeeded?.(i) ?? true);
  const passed = isSurveyed ? await scanAll(job, needed, fieldsOfAll(files), wanted) : null;
  if (passed) await reportRejects(job, passed.parts);
  const warnings = [...new Set(needed.flatMap((file) => file.warnings))];
  for (const warning of warnings) job.warnOnce(warning, warning);
  const splits = passed?.splits ?? fromMetadata(files, guess.fields);
  let schema = guess;
  if (passed) {
    const readsDates = files.every(({ reader }) => reader.dates === "always" || (reader.dates && options.readDates));
    const { fields, crs } = await inputSchema(files, passed.fields, options.crs);
    schema = {
      crs,
      fields: settleText(fields, tableProfiles(passed.parts), { options, readsDates, warnings, warn: job.warnOnce }),
    };
  }
  return {
    name: nameOfAll(needed),
    schema,
    rows: sumOf(splits, ({ rows }) => rows),
    bytes: sumOf(splits, ({ bytes }) => bytes),
    splits,
    origin: { kind: "files", fileBytes: sumOf(needed, ({ storedBytes }) => storedBytes), isSurveyed },
    noGeometry,
    details: files[0].details,
    samples: passed?.parts.flatMap(({ finished }) => finished.result.sample ?? []) ?? null,
  };
}

/** Reads as text the columns that `--types` makes dates, to learn the order of each from all its cells. */
async function withDateOrders(job: Job, files: readonly OpenedFile[], { options }: Surveying): Promise<OpenedFile[]> {
  const givenOrder = parseDateOrder(options.dateOrder);
  const types = [...parseTypes(files[0].options.types)];
  const open = new Set(
    types.flatMap(([name, type]) =>
      (type === "date" || type === "timestamp") && !givenOrder(name) ? looseName(name) : [],
    ),
  );
  const isOpen = (name: string): boolean => open.has(looseName(name));
  const asText = typesText(types.map(([name, type]) => [name, isOpen(name) ? "string" : type]));
  const fields = fieldsOfAll(files).map((field): Field => (isOpen(field.name) ? { ...field, type: "string" } : field));
  const dated = fields.flatMap(({ name }) => (isOpen(name) ? name : []));
  const withOptions = (changed: Partial<wire.ReadOptions>): OpenedFile[] =>
    files.map((file) => ({
      ...file,
      options: { ...file.options, ...changed },
      alone: { ...file.alone, options: { ...file.options, ...changed } },
    }));
  const { parts } = await scanAll(job, withOptions({ types: asText }), fields, "summary", dated);
  const orders = [...tableProfiles(parts).values()]
    .filter(({ name }) => isOpen(name))
    .map((profile) => {
      const { order, doubt = "" } = orderOf(profile);
      if (order) return `${profile.name}=${order}`;
      throw new GeoshardError("bad-input", doubt);
    });
  return withOptions({ dateOrder: [options.dateOrder, ...orders].filter(Boolean).join() });
}

/** An ordinal is the row's number among those of all the files, so splits that follow each other can be read as one. */
function fromMetadata(files: readonly OpenedFile[], fields: readonly Field[]): Piece[] {
  const splitBytes = splitBytesOf(files);
  const mainOf = (all: readonly Field[]): string | undefined => all[mainGeometry(all)]?.name;
  let before = 0;
  return files.flatMap(({ file, options, reader, schema, part }) => {
    const restated = statisticsUnder(fields, schema.fields);
    const hasMain = mainOf(schema.fields) === mainOf(fields);
    const pieces = (reader.knownSplits?.(splitBytes) ?? []).map(({ start, end, bytes, extent, statistics }): Piece => {
      const firstOrdinal = before + start;
      const scan = {
        file,
        options,
        start,
        end,
        exact: true,
        firstOrdinal,
        survey: false,
        unsurveyed: true,
        part: encodePart(part),
        dated: [],
      };
      const rows = end - start;
      return {
        input: { scan },
        rows,
        bytes,
        boxes: hasMain ? extent : undefined,
        statistics: restated(statistics, rows),
      };
    });
    before += sumOf(pieces, ({ rows }) => rows);
    return pieces;
  });
}
