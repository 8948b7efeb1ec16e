/** The window functions that say where a row stands in its partition. */
import { asNumbers } from "../../columns/layouts.js";
import { type Nulls, NumberVector, type Vector } from "../../columns/vector.js";
import { GeoshardError } from "../../errors.js";
import type { WindowFunction, WindowOverload, WindowRows } from "./window-function.js";

const SCORES = "from (values (10), (20), (20), (30)) as t (x) order by 1";

/** `valueFor` gets a run of peers and its partition, each as a start and an end, and the run's number in it. */
function ofPeers(
  result: "int64" | "double",
  valueFor: (from: number, to: number, first: number, end: number, run: number) => number,
): WindowOverload {
  const compute = ({ count, partitions, peers, place }: WindowRows): Vector => {
    const values = new Float64Array(count);
    for (let run = 0; run + 1 < peers.starts.length; run++) {
      const from = peers.starts[run];
      const to = peers.starts[run + 1];
      const partition = partitions.numbers[from];
      const start = partitions.starts[partition];
      const first = start - (place?.rowsBefore ?? 0);
      const end = place ? first + place.rows : partitions.starts[partition + 1];
      const value = valueFor(from, to, first, end, run - peers.numbers[start] + (place?.peersBefore ?? 0));
      for (let at = from; at < to; at++) values[at] = value;
    }
    return new NumberVector(values);
  };
  return { parameters: [], result, ignoresTies: true, compute };
}

function rowNumbers({ count, partitions: { numbers, starts }, place }: WindowRows): Vector {
  const first = 1 + (place?.rowsBefore ?? 0);
  const values = new Float64Array(count);
  for (let at = 0; at < count; at++) values[at] = at - starts[numbers[at]] + first;
  return new NumberVector(values);
}

/** A partition's first row says how many tiles it has. The first tiles take the rows that are left over. */
function tiles({ count, partitions: { numbers, starts }, place }: WindowRows, [argument]: readonly Vector[]): Vector {
  const wanted = asNumbers(argument);
  const values = new Float64Array(count);
  let nulls: Nulls = null;
  for (let at = 0; at < count; at++) {
    const first = starts[numbers[at]];
    if (wanted.nulls?.[first]) {
      nulls ??= new Uint8Array(count);
      nulls[at] = 1;
      continue;
    }
    const parts = wanted.values[first];
    if (parts <= 0) throw new GeoshardError("bad-input", `ntile needs 1 or more tiles, but was given ${parts}.`);
    const rows = place?.rows ?? starts[numbers[at] + 1] - first;
    const size = Math.floor(rows / parts);
    const larger = rows % parts;
    const row = at - first + (place?.rowsBefore ?? 0);
    values[at] = 1 + Math.floor(row < larger * (size + 1) ? row / (size + 1) : (row - larger) / size);
  }
  return new NumberVector(values, nulls);
}

export const RANKING_FUNCTIONS: readonly WindowFunction[] = [
  {
    name: "row_number",
    description: "The number of the row in its partition, from 1.",
    example: [`select row_number() over (order by x) ${SCORES}`, "1, 2, 3, 4"],
    overloads: [{ parameters: [], result: "int64", compute: rowNumbers }],
  },
  {
    name: "rank",
    description: "The number of the first row that ties with this one, so that ties leave gaps.",
    example: [`select rank() over (order by x) ${SCORES}`, "1, 2, 2, 4"],
    overloads: [ofPeers("int64", (from, _to, first) => from - first + 1)],
  },
  {
    name: "dense_rank",
    description: "The rank of the row, with no gaps after ties.",
    example: [`select dense_rank() over (order by x) ${SCORES}`, "1, 2, 2, 3"],
    overloads: [ofPeers("int64", (_from, _to, _first, _end, run) => run + 1)],
  },
  {
    name: "percent_rank",
    description: "The share of the partition's other rows that rank before this one, from 0 to 1.",
    example: [
      "select percent_rank() over (order by x) from (values (10), (20), (30)) as t (x) order by 1",
      "0, 0.5, 1",
    ],
    overloads: [ofPeers("double", (from, _to, first, end) => (from - first) / Math.max(1, end - first - 1))],
  },
  {
    name: "cume_dist",
    description: "The share of the partition's rows that rank before this one or tie with it.",
    example: [`select cume_dist() over (order by x) ${SCORES}`, "0.25, 0.75, 0.75, 1"],
    overloads: [ofPeers("double", (_from, to, first, end) => (to - first) / (end - first))],
  },
  {
    name: "ntile",
    description: "The number of the row's tile, from 1, when its partition is cut into that many of even size.",
    example: [`select ntile(3) over (order by x) ${SCORES}`, "1, 1, 2, 3"],
    overloads: [{ parameters: ["int64"], result: "int32", compute: tiles }],
  },
];
