/** The rows that generated queries read: few, with nulls, duplicates, empty shapes, and shapes that touch. */
import { Choices } from "./choices.js";
import type { Named, Table } from "./scope.js";

export type Cell = string | number | boolean | null;

const SCALARS: readonly Named[] = [
  { name: "id", type: "integer" },
  { name: "k", type: "integer" },
  { name: "n", type: "integer" },
  { name: "v", type: "double" },
  { name: "s", type: "text" },
  { name: "ok", type: "boolean" },
  { name: "day", type: "date" },
];
const ALL: readonly Named[] = [...SCALARS, { name: "geometry", type: "geometry" }];

type Shape = (choices: Choices) => string;

const corner = (choices: Choices) => [choices.between(0, 3), choices.between(0, 3)];
const side = (choices: Choices) => choices.pick([1, 2, 2, 4]);
const ring = (x: number, y: number, width: number, height: number) =>
  `(${x} ${y},${x + width} ${y},${x + width} ${y + height},${x} ${y + height},${x} ${y})`;

const point: Shape = (choices) => `POINT(${choices.between(0, 8) / 2} ${choices.between(0, 4)})`;

const polygon: Shape = (choices) => {
  const [x, y] = corner(choices);
  const size = side(choices);
  return choices.oneOf([
    [6, () => `POLYGON(${ring(x, y, size, side(choices))})`],
    [2, () => `POLYGON((${x} ${y},${x + size} ${y},${x} ${y + size},${x} ${y}))`],
    [1, () => `POLYGON(${ring(0, 0, 4, 4)},${ring(1, 1, 2, 2)})`],
    [1, () => `MULTIPOLYGON((${ring(x, y, 1, 1)}),(${ring(x + 1, y + 1, 1, 1)}))`],
  ]);
};

const anyShape: Shape = (choices) => {
  const [x, y] = corner(choices);
  const size = side(choices);
  return choices.oneOf([
    [3, () => point(choices)],
    [3, () => polygon(choices)],
    [2, () => `LINESTRING(${x} ${y},${x + size} ${y},${x + size} ${y + 1})`],
    [2, () => `LINESTRING(${x} ${y},${x + size} ${y + size})`],
    [1, () => `MULTIPOINT(${x} ${y},${x + size} ${y})`],
  ]);
};

const CONTENTS = {
  a: { count: 15, shape: point, empty: "POINT EMPTY", weight: 4 },
  b: { count: 10, shape: polygon, empty: "POLYGON EMPTY", weight: 4 },
  c: { count: 14, shape: anyShape, empty: "LINESTRING EMPTY", weight: 4 },
  d: { count: 6, shape: null, empty: null, weight: 2 },
  e: { count: 0, shape: point, empty: null, weight: 0.4 },
  p: { count: 9, shape: point, empty: null, weight: 2 },
};

export type TableName = keyof typeof CONTENTS;

export const TABLES: readonly (Table & { name: TableName })[] = Object.entries(CONTENTS).map(
  ([name, { shape, weight }]) => ({
    name: name as TableName,
    columns: shape ? ALL : SCALARS,
    hasId: true,
    isUnique: name !== "d",
    weight,
  }),
);

export interface Data {
  readonly seed: number;
  /** More rows for `a` and `c`, so that they fill several batches. */
  readonly extraRows: number;
}

/** Geometries are WKT and dates are text. In `d`, some whole rows come twice. */
export function rowsOf(name: TableName, { seed, extraRows }: Data): Cell[][] {
  const { shape, empty } = CONTENTS[name];
  const count = CONTENTS[name].count + (name === "a" || name === "c" ? extraRows : 0);
  const choices = new Choices(seed * 256 + name.charCodeAt(0));
  const orNull = (cell: Cell) => (choices.chance(0.15) ? null : cell);
  const shapes = shape ? Array.from({ length: count }, () => shape(choices.fork())) : [];
  const special = { 2: null, 4: empty, 7: shapes[0] };
  const rows = Array.from({ length: count }, (_, i) => [
    i + 1,
    orNull(choices.between(0, 3)),
    orNull(choices.between(-2, 7)),
    orNull(choices.between(-2, 10) / 4),
    orNull(choices.pick(["a", "a", "b", "ab", "B", "é", "a long text that is not inline"])),
    orNull(choices.chance(0.6)),
    orNull(choices.pick(["2024-01-31", "2024-02-01", "2024-02-29", "1969-12-31"])),
    ...(shape ? [i in special ? special[i] : shapes[i]] : []),
  ]);
  return name === "d" ? rows.flatMap((row, i) => (i % 2 ? [row, row] : [row])) : rows;
}
