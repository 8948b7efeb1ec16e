/** The window functions that give a value of another row. */
import { concatVectors } from "../../columns/concat.js";
import { asNumbers } from "../../columns/layouts.js";
import type { Vector } from "../../columns/vector.js";
import { GeoshardError } from "../../errors.js";
import type { Frames, WindowFunction, WindowOverload, WindowRows } from "./window-function.js";

const SCORES = "from (values (10), (20), (30)) as t (x) order by x";

function shifted(sign: 1 | -1): WindowOverload[] {
  const compute = ({ count, partitions: { numbers, starts } }: WindowRows, args: readonly Vector[]): Vector => {
    const steps = args.length > 1 ? asNumbers(args[1]) : null;
    const hasDefault = args.length > 2;
    const picks = new Int32Array(count);
    for (let at = 0; at < count; at++) {
      const other = at + sign * (steps ? steps.values[at] : 1);
      if (steps?.nulls?.[at]) picks[at] = -1;
      else if (other >= starts[numbers[at]] && other < starts[numbers[at] + 1]) picks[at] = other;
      else picks[at] = hasDefault ? count + at : -1;
    }
    return (hasDefault ? concatVectors([args[0], args[2]]) : args[0]).take(picks);
  };
  return [
    { parameters: ["any"], result: "any", compute },
    { parameters: ["any", "int64"], result: "any", compute },
    { parameters: ["any", "int64", "any"], result: "any", compute },
  ];
}

/** The value of the first row of each frame, or of the row whose number is the second argument. */
function nthValues({ count }: WindowRows, args: readonly Vector[], framesOf: () => Frames): Vector {
  const numbers = args.length > 1 ? asNumbers(args[1]) : null;
  const frames = framesOf();
  const picks = new Int32Array(count).fill(-1);
  for (let at = 0; at < count; at++) {
    if (numbers?.nulls?.[at]) continue;
    let skip = numbers ? numbers.values[at] - 1 : 0;
    if (skip < 0) throw new GeoshardError("bad-input", `nth_value counts rows from 1, but was given ${skip + 1}.`);
    for (let part = 0; part < frames.length && skip >= 0; part++) {
      const { starts, ends } = frames[part];
      if (starts[at] + skip < ends[at]) picks[at] = starts[at] + skip;
      skip -= ends[at] - starts[at];
    }
  }
  return args[0].take(picks);
}

function lastValues({ count }: WindowRows, [values]: readonly Vector[], framesOf: () => Frames): Vector {
  const picks = new Int32Array(count).fill(-1);
  for (const { starts, ends } of framesOf())
    for (let at = 0; at < count; at++) if (ends[at] > starts[at]) picks[at] = ends[at] - 1;
  return values.take(picks);
}

export const NAVIGATION_FUNCTIONS: readonly WindowFunction[] = [
  {
    name: "lag",
    description: "The value one row, or that many rows, earlier in the partition, or else the default or null.",
    example: [`select lag(x, 1, 0) over (order by x) ${SCORES}`, "0, 10, 20"],
    overloads: shifted(-1),
  },
  {
    name: "lead",
    description: "The value one row, or that many rows, later in the partition, or else the default or null.",
    example: [`select lead(x, 1, 0) over (order by x) ${SCORES}`, "20, 30, 0"],
    overloads: shifted(1),
  },
  {
    name: "first_value",
    description: "The value in the first row of the frame.",
    example: [`select first_value(x) over (order by x rows 1 preceding) ${SCORES}`, "10, 10, 20"],
    overloads: [{ parameters: ["any"], result: "any", compute: nthValues }],
  },
  {
    name: "last_value",
    description: "The value in the last row of the frame, which by default ends at the row's last peer.",
    example: [
      `select last_value(x) over (order by x rows between current row and 1 following) ${SCORES}`,
      "20, 30, 30",
    ],
    overloads: [{ parameters: ["any"], result: "any", compute: lastValues }],
  },
  {
    name: "nth_value",
    description: "The value in that row of the frame, counted from 1, or null if the frame is shorter.",
    example: [
      `select nth_value(x, 2) over (order by x rows between 1 preceding and 1 following) ${SCORES}`,
      "20, 20, 30",
    ],
    overloads: [{ parameters: ["any", "int64"], result: "any", compute: nthValues }],
  },
];
