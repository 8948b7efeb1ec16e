/**
 * The first pass over input files. It settles their types and the borders between their splits, finds bad records
 * before any result is sent, and yields the bounds and the sample that an index needs. The parsed rows are kept on the
 * executors when they are few enough, so most files are parsed once.
 */

import { basename } from "node:path";
import { SPLIT_ORDINALS } from "../../core/columns/ordinals.js";
import { type Field, mainGeometry, sameFields } from "../../core/columns/schema.js";
import { GeoshardError } from "../../core/errors.js";
import { NOT_UTF8 } from "../../core/formats/unpack/unpack.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { decodeFields, encodeFields } from "../../core/rpc/wire.js";
import { sumOf } from "../../core/sum.js";
import type { Job, StageRecord } from "../cluster/job.js";
import type { Table } from "../plan/logical/table.js";
import { inputSchema, missingGeometry, statisticsUnder, widest } from "./input-schema.js";
import { type OpenedFile, openInputs, reopenDecoded } from "./inputs.js";
import { type Piece, piecesOf, placeOf } from "./piece.js";
import { reportRejects } from "./rejects.js";
import { sampleSink } from "./sample.js";
import { type Finished, finishAll, TaskRun } from "./task-run.js";

/** Splits do not depend on the size of the cluster, since ordinals and samples come from them. */
const SPLITS = 16;
const LEAST_SPLIT_BYTES = 1 << 20;
const MOST_SPLIT_BYTES = 16 << 20;
/** Past this much input a slot, parsing twice is better than filling the scratch disks. */
const KEPT_BYTES_PER_SLOT = 1 << 30;

export interface Survey extends Table {
  readonly splits: readonly Piece[];
  readonly details: Record<string, string>;
  /** Null for files that described themselves and have not been read. Their scans can skip columns. */
  readonly samples: readonly wire.Sample[] | null;
}

export interface Part {
  readonly task: TaskRun;
  readonly finished: Finished;
  readonly scan: wire.FileScan;
  readonly found: wire.SurveyResult;
}

/** A file turned out not to be UTF-8, perhaps far from its head. */
class Undecoded extends GeoshardError {
  constructor(
    readonly file: wire.InputFile | null,
    message: string,
  ) {
    super("bad-input", message);
  }
}

export async function survey(job: Job, read: wire.Read, wanted: "rows" | "summary"): Promise<Survey> {
  const files = await openInputs(job, read);
  const declared = read.options?.crs ?? "";
  for (;;) {
    const name = files.length === 1 ? files[0].file.name : `${files[0].file.name} and ${files.length - 1} more`;
    const fileBytes = sumOf(files, ({ storedBytes }) => storedBytes);
    const noGeometry = missingGeometry(files);
    // Files that disagree on their system are refused before any is read.
    const guess = await inputSchema(files, fieldsOfAll(files), declared);
    const described =
      wanted === "rows" && !read.options?.skipBadRows && files.every(({ reader }) => reader.knownSplits);
    try {
      const { fields, splits, samples } = described
        ? fromMetadata(files, guess.fields)
        : await scanAll(job, name, files, wanted);
      job.warnings.push(...new Set(files.flatMap(({ warnings }) => warnings)));
      return {
        name,
        schema: described ? guess : await inputSchema(files, fields, declared),
        rows: sumOf(splits, ({ rows }) => rows),
        bytes: sumOf(splits, ({ bytes }) => bytes),
        splits,
        origin: { kind: "files", fileBytes, isSurveyed: !described },
        noGeometry,
        details: files[0].details,
        samples,
      };
    } catch (error) {
      const index = files.findIndex(
        ({ file, decoded }) => error instanceof Undecoded && file === error.file && !decoded,
      );
      if (index < 0) throw error;
      files[index] = await reopenDecoded(job, files[index]);
    }
  }
}

type Found = Pick<Survey, "splits" | "samples"> & { readonly fields: readonly Field[] };

function splitBytesOf(files: readonly OpenedFile[]): number {
  return Math.ceil(
    Math.min(MOST_SPLIT_BYTES, Math.max(LEAST_SPLIT_BYTES, sumOf(files, ({ file }) => file.bytes) / SPLITS)),
  );
}

/** Typed files under their own names keep their order. Otherwise `geometry` is last where files differ. */
function fieldsOfAll(files: readonly OpenedFile[]): readonly Field[] {
  const fields = files.map(({ schema }) => schema.fields).reduce(widest);
  if (!files.every(({ options, reader }) => options.ownNames && reader.knownSplits)) return fields;
  const byName = new Map(fields.map((field) => [field.name, field]));
  const names = new Set(files.flatMap(({ schema }) => schema.fields.map(({ name }) => name)));
  return [...names].flatMap((name) => byName.get(name) ?? []);
}

/** An ordinal is the row's number among those of all the files, so splits that follow each other can be read as one. */
function fromMetadata(files: readonly OpenedFile[], fields: readonly Field[]): Found {
  const splitBytes = splitBytesOf(files);
  const mainOf = (all: readonly Field[]): string | undefined => all[mainGeometry(all)]?.name;
  let before = 0;
  const splits = files.flatMap(({ file, options, reader, schema }) => {
    const restated = statisticsUnder(fields, schema.fields);
    const hasMain = mainOf(schema.fields) === mainOf(fields);
    const pieces = (reader.knownSplits?.(splitBytes) ?? []).map(({ start, end, bytes, extent, statistics }): Piece => {
      const firstOrdinal = before + start;
      const scan = { file, options, start, end, exact: true, firstOrdinal, survey: false, unsurveyed: true };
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
  return { fields, splits, samples: null };
}

async function scanAll(
  job: Job,
  name: string,
  files: readonly OpenedFile[],
  wanted: "rows" | "summary",
): Promise<Found> {
  const splitBytes = splitBytesOf(files);
  const scans = files
    .flatMap(({ file, options, reader }) =>
      reader.splits(splitBytes).map(({ start, end, exact }) => ({ start, end, exact, file, options })),
    )
    .map((scan, i): wire.FileScan => ({ ...scan, firstOrdinal: i * SPLIT_ORDINALS, survey: true, unsurveyed: false }));
  const tooMany = sumOf(files, ({ file }) => file.bytes) > KEPT_BYTES_PER_SLOT * job.cluster.scheduler.parallelism;
  // A split that could not be cut small is kept all the same, since only its kept rows can be shared among tasks.
  const discards = (scan: wire.FileScan): boolean =>
    wanted === "summary" || (tooMany && scan.end - scan.start <= splitBytes * 2);
  const pass: Pass = {
    job,
    stage: job.addStage(`read ${basename(name)}`, scans.length),
    count: scans.length,
    discards,
  };

  let fields = fieldsOfAll(files);
  const parts = await runParts(pass, [...scans.entries()], fields);
  await checkChain(pass, parts, fields);
  for (;;) {
    fields = parts.map(({ found }) => decodeFields(found.fields)).reduce(widest, fields);
    const stale = parts.flatMap((part, i) => (fits(decodeFields(part.found.fields), fields) ? [] : [i]));
    if (stale.length === 0) break;
    const again = await rerun(
      pass,
      parts,
      stale.map((i) => [i, settled(parts[i])]),
      fields,
    );
    if (again.some(({ found }) => found.badRecord)) await checkChain(pass, parts, fields);
  }
  await reportRejects(job, parts);
  return {
    fields,
    splits: parts.flatMap((part) =>
      discards(part.scan) ? [rescanPiece(part, fields)] : piecesOf(part.task, part.finished),
    ),
    samples: parts.flatMap(({ finished }) => finished.result.sample ?? []),
  };
}

interface Pass {
  readonly job: Job;
  readonly stage: StageRecord;
  readonly count: number;
  readonly discards: (scan: wire.FileScan) => boolean;
}

async function runParts(pass: Pass, scans: [number, wire.FileScan][], guess: readonly Field[]): Promise<Part[]> {
  const storedFields = encodeFields(guess);
  const tasks = scans.map(([index, scan]) => {
    const keep = { ...sampleSink(pass.count), discard: pass.discards(scan) };
    const work = { pipeline: { inputs: [{ scan }], storedFields, columns: [], steps: [] }, sink: { keep } };
    return new TaskRun(pass.job, pass.stage, index, async () => ({
      work,
      broadcasts: [],
      home: undefined,
      reads: [],
      light: pass.count === 1,
    }));
  });
  return (await finishAll(pass.job, tasks)).map((finished, i) => {
    const found = finished.result.survey;
    if (!found) throw new Error("A survey task reported nothing.");
    return { task: tasks[i], finished, scan: scans[i][1], found };
  });
}

/** Replaces some parts. Their tasks go in a stage of their own, which keeps task ids unique. */
async function rerun(
  pass: Pass,
  parts: Part[],
  scans: [number, wire.FileScan][],
  fields: readonly Field[],
): Promise<Part[]> {
  for (const [i] of scans) parts[i].finished.executor.send({ discard: parts[i].finished.taskId });
  const again = await runParts(
    { ...pass, stage: pass.job.addStage(`${pass.stage.name} again`, scans.length) },
    scans,
    fields,
  );
  for (const [n, [i]] of scans.entries()) parts[i] = again[n];
  return again;
}

/** Reads again each split that guessed its start wrong, and fails at the first bad record of the first bad file. */
async function checkChain(pass: Pass, parts: Part[], fields: readonly Field[]): Promise<void> {
  let places = 0;
  for (let i = 0; i < parts.length; i++) {
    const { scan } = parts[i];
    const before = parts[i - 1]?.scan.file === scan.file ? parts[i - 1].found : null;
    if (!before) places = 0;
    else if (before.end !== parts[i].found.start) {
      await rerun(
        pass,
        parts,
        [[i, { ...scan, start: before.end, end: Math.max(scan.end, before.end), exact: true }]],
        fields,
      );
    }
    const { badRecord, places: own } = parts[i].found;
    if (badRecord) {
      const message = `${scan.file?.name} ${badRecord.unit} ${places + badRecord.place}: ${badRecord.cause}`;
      throw badRecord.cause.startsWith(NOT_UTF8)
        ? new Undecoded(scan.file, message)
        : new GeoshardError("bad-input", message);
    }
    places += own;
  }
}

/** Whether rows written with `own` fields have the bytes that `all` would give them. */
function fits(own: readonly Field[], all: readonly Field[]): boolean {
  return sameFields(
    own.map((field, i) => (field.type === "null" ? { ...field, type: all[i]?.type } : field)),
    all,
  );
}

function settled({ scan, found }: Part): wire.FileScan {
  return { ...scan, start: found.start, end: Math.max(found.start, scan.end), exact: true };
}

function rescanPiece(part: Part, fields: readonly Field[]): Piece {
  const { rows, sample } = part.finished.result;
  const bytes = part.found.end - part.found.start + rows * (fields.length * 8 + 24);
  return { input: { scan: { ...settled(part), survey: false } }, rows, bytes, ...placeOf(sample) };
}
