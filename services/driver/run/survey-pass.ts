/** Has the executors read every split of some files, again where need be, until their borders and types agree. */

import { basename } from "node:path";
import { SPLIT_ORDINALS } from "../../core/columns/ordinals.js";
import { type Field, sameFields } from "../../core/columns/schema.js";
import { GeoshardError } from "../../core/errors.js";
import { constantStatistics } from "../../core/formats/folders/table-part.js";
import { NOT_UTF8 } from "../../core/formats/unpack/unpack.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { decodeFields, encodeFields } from "../../core/rpc/wire.js";
import { sumOf } from "../../core/sum.js";
import type { Job, StageRecord } from "../cluster/job.js";
import { encodePart } from "./input-parts.js";
import { nameOfAll, widest } from "./input-schema.js";
import type { OpenedFile } from "./inputs.js";
import { type Piece, piecesOf, placeOf } from "./piece.js";
import { sampleSink } from "./sample.js";
import { type Finished, finishAll, TaskRun } from "./task-run.js";

/** Splits do not depend on the size of the cluster, since ordinals and samples come from them. */
const SPLITS = 16;
const LEAST_SPLIT_BYTES = 1 << 20;
const MOST_SPLIT_BYTES = 16 << 20;
/** Past this much input a slot, parsing twice is better than filling the scratch disks. */
const KEPT_BYTES_PER_SLOT = 1 << 30;

export interface Part {
  readonly task: TaskRun;
  readonly finished: Finished;
  readonly scan: wire.FileScan;
  readonly found: wire.SurveyResult;
}

/** A file turned out not to be UTF-8, perhaps far from its head. */
export class Undecoded extends GeoshardError {
  constructor(
    readonly file: wire.InputFile | null,
    message: string,
  ) {
    super("bad-input", message);
  }
}

/** A column that was given a type has a date that could be read in two ways. */
export class OrderUnknown extends Error {}

export interface Passed {
  readonly fields: readonly Field[];
  readonly parts: readonly Part[];
  readonly splits: readonly Piece[];
}

export function splitBytesOf(files: readonly OpenedFile[]): number {
  return Math.ceil(
    Math.min(MOST_SPLIT_BYTES, Math.max(LEAST_SPLIT_BYTES, sumOf(files, ({ file }) => file.bytes) / SPLITS)),
  );
}

/** `dated` are text columns that are meant as dates. */
export async function scanAll(
  job: Job,
  files: readonly OpenedFile[],
  guess: readonly Field[],
  wanted: "rows" | "summary",
  dated: string[] = [],
): Promise<Passed> {
  const splitBytes = splitBytesOf(files);
  const scans = files
    .flatMap(({ file, options, reader, part }) =>
      reader
        .splits(splitBytes)
        .map(({ start, end, exact }) => ({ start, end, exact, file, options, part: encodePart(part), dated })),
    )
    .map((scan, i): wire.FileScan => ({ ...scan, firstOrdinal: i * SPLIT_ORDINALS, survey: true, unsurveyed: false }));
  const tooMany = sumOf(files, ({ file }) => file.bytes) > KEPT_BYTES_PER_SLOT * job.cluster.scheduler.parallelism;
  // A split that could not be cut small is kept all the same, since only its kept rows can be shared among tasks.
  const discards = (scan: wire.FileScan): boolean =>
    wanted === "summary" || (tooMany && scan.end - scan.start <= splitBytes * 2);
  const pass: Pass = {
    job,
    stage: job.addStage(`read ${basename(nameOfAll(files))}`, scans.length),
    count: scans.length,
    discards,
  };

  let fields = guess;
  const parts = await runParts(pass, [...scans.entries()], fields);
  await checkChain(pass, parts, fields);
  for (;;) {
    fields = parts.map(({ found }) => decodeFields(found.fields)).reduce(widest, fields);
    // A column with nothing but marks such as NA has no numbers for them to be missing from.
    const marked = parts.map(({ found }) => new Set(found.profiles.flatMap(({ name, mark }) => (mark ? name : []))));
    fields = fields.map((field) =>
      field.type === "null" && marked.some((names) => names.has(field.name)) ? { ...field, type: "string" } : field,
    );
    const stale = parts.flatMap((part, i) => (fits(decodeFields(part.found.fields), fields, marked[i]) ? [] : [i]));
    if (stale.length === 0) break;
    const again = await rerun(
      pass,
      parts,
      stale.map((i) => [i, settled(parts[i])]),
      fields,
    );
    if (again.some(({ found }) => found.badRecord)) await checkChain(pass, parts, fields);
  }
  const tableParts = new Map(files.map(({ file, part }) => [file, part]));
  const splits = parts.flatMap((part) => {
    const pieces = discards(part.scan) ? [rescanPiece(part, fields)] : piecesOf(part.task, part.finished);
    const own = part.scan.file && tableParts.get(part.scan.file);
    return pieces.map((piece) =>
      own?.constants.size ? { ...piece, statistics: new Map(constantStatistics(own, piece.rows)) } : piece,
    );
  });
  return { fields, parts, splits };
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
  const all = await finishAll(pass.job, tasks);
  if (all.some(({ result }) => result.survey?.needsDateOrder)) throw new OrderUnknown();
  return all.map((finished, i) => {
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
  for (const [i] of scans) await parts[i].task.discard();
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

/** Whether rows written with `own` fields have the bytes that `all` would give them. Those in `marked` have marks as nulls. */
function fits(own: readonly Field[], all: readonly Field[], marked: ReadonlySet<string>): boolean {
  const staysNull = ({ name }: Field, i: number): boolean =>
    !marked.has(name) || !["string", "json"].includes(all[i]?.type);
  return sameFields(
    own.map((field, i) => (field.type === "null" && staysNull(field, i) ? { ...field, type: all[i]?.type } : field)),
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
