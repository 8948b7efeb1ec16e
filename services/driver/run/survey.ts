/**
 * The first pass over input files. It settles their types and the borders between their splits, finds bad records
 * before any result is sent, and yields the bounds and the sample that an index needs. The parsed rows are kept on the
 * executors when they are few enough, so most files are parsed once.
 */

import { basename } from "node:path";
import { type Field, type Schema, sameFields } from "../../core/columns/schema.js";
import { GeoshardError } from "../../core/errors.js";
import { NOT_UTF8 } from "../../core/formats/unpack.js";
import { mergeFields } from "../../core/formats/widen.js";
import { SPLIT_ORDINALS } from "../../core/rows/keys.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { decodeFields, encodeFields } from "../../core/rpc/wire.js";
import { sumOf } from "../../core/sum.js";
import { crsOfInputs, type OpenedFile, openInputs, reopenDecoded } from "./inputs.js";
import type { Job, StageRecord } from "./job.js";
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

export interface Survey {
  readonly name: string;
  readonly schema: Schema;
  readonly details: Record<string, string>;
  readonly rows: number;
  readonly fileBytes: number;
  readonly pieces: readonly Piece[];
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
  for (;;) {
    const name = files.length === 1 ? files[0].file.name : `${files[0].file.name} and ${files.length - 1} more`;
    const fileBytes = sumOf(files, ({ storedBytes }) => storedBytes);
    const crs = await crsOfInputs(files, read.options?.crs ?? "");
    const described =
      wanted === "rows" && !read.options?.skipBadRows && files.every(({ reader }) => reader.knownSplits);
    try {
      const { fields, ...found } = described ? fromMetadata(files) : await scanAll(job, name, files, wanted);
      job.warnings.push(...new Set(files.flatMap(({ warnings }) => warnings)));
      return { ...found, name, fileBytes, schema: { fields, crs }, details: files[0].details };
    } catch (error) {
      const index = files.findIndex(
        ({ file, decoded }) => error instanceof Undecoded && file === error.file && !decoded,
      );
      if (index < 0) throw error;
      files[index] = await reopenDecoded(job, files[index]);
    }
  }
}

type Found = Pick<Survey, "rows" | "pieces" | "samples"> & { readonly fields: readonly Field[] };

function splitBytesOf(files: readonly OpenedFile[]): number {
  return Math.ceil(
    Math.min(MOST_SPLIT_BYTES, Math.max(LEAST_SPLIT_BYTES, sumOf(files, ({ file }) => file.bytes) / SPLITS)),
  );
}

function fromMetadata(files: readonly OpenedFile[]): Found {
  const splits = files.flatMap(({ file, options, reader }) =>
    (reader.knownSplits?.(splitBytesOf(files)) ?? []).map((split) => ({ file, options, split })),
  );
  const pieces = splits.map(({ file, options, split: { start, end, bytes, extent } }, i): Piece => {
    const scan = {
      file,
      options,
      start,
      end,
      exact: true,
      firstOrdinal: i * SPLIT_ORDINALS,
      survey: false,
      unsurveyed: true,
    };
    return { input: { scan }, rows: end - start, bytes, boxes: extent };
  });
  return {
    fields: files.map(({ schema }) => schema.fields).reduce(widest),
    rows: sumOf(pieces, ({ rows }) => rows),
    pieces,
    samples: null,
  };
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

  let fields = files.map(({ schema }) => schema.fields).reduce(widest);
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
    rows: sumOf(parts, ({ finished }) => finished.result.rows),
    pieces: parts.flatMap((part) =>
      discards(part.scan) ? [rescanPiece(part, fields)] : piecesOf(part.task, part.finished),
    ),
    samples: parts.flatMap(({ finished }) => finished.result.sample ?? []),
  };
}

/** Fields that already agree keep their order. */
function widest(a: readonly Field[], b: readonly Field[]): readonly Field[] {
  return sameFields(a, b) ? a : mergeFields(a, b);
}

interface Pass {
  readonly job: Job;
  readonly stage: StageRecord;
  readonly count: number;
  readonly discards: (scan: wire.FileScan) => boolean;
}

async function runParts(pass: Pass, scans: [number, wire.FileScan][], guess: readonly Field[]): Promise<Part[]> {
  const fields = encodeFields(guess);
  const tasks = scans.map(([index, scan]) => {
    const keep = { ...sampleSink(pass.count), discard: pass.discards(scan) };
    const work = { fields, inputs: [{ scan }], steps: [], sink: { keep } };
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
