/** Aggregates that put a group's values end to end. */
import { BytesBuilder, vectorOf } from "../../columns/build.js";
import { copyBytes } from "../../columns/copy-bytes.js";
import { asBytes } from "../../columns/layouts.js";
import type { BytesVector } from "../../columns/vector.js";
import { listOfRows } from "../../rows/nested.js";
import type { AggregateFunction } from "../entry.js";
import { listType } from "../typing/types.js";
import { eachGroup } from "./each-group.js";

export const LISTS: readonly AggregateFunction[] = [
  {
    name: "array_agg",
    description: "A list of the values, with the nulls.",
    example: ["select array_agg(x order by x desc) from (values (1), (2)) as t(x)", "{2,1}"],
    overloads: [
      {
        parameters: ["any"],
        result: ([element]) => listType(element),
        combine: (call, [values], order, starts) =>
          eachGroup(order, starts, null, (groups) =>
            vectorOf("list", groups.length, (i) => {
              const rows = groups.rowsOf(i);
              return rows.length === 0 ? null : listOfRows(call.args[0], values, rows);
            }),
          ),
      },
    ],
  },
  {
    name: "string_agg",
    description: "The values joined, with the second argument before each but the first.",
    example: ["select string_agg(x, '; ' order by x) from (values ('b'), ('a')) as t(x)", "a; b"],
    overloads: (["string", "bytes"] as const).map((type) => ({
      parameters: [type, type],
      result: type,
      combine: (_call, [values, separators], order, starts) =>
        eachGroup(order, starts, values.nulls, (groups) => {
          const builder = new BytesBuilder(groups.length);
          for (let i = 0; i < groups.length; i++) join(builder, asBytes(values), asBytes(separators), groups.rowsOf(i));
          return builder.finish(type === "string");
        }),
    })),
  },
];

function join(builder: BytesBuilder, values: BytesVector, separators: BytesVector, rows: Int32Array): void {
  if (rows.length === 0) {
    builder.addNull();
    return;
  }
  let bytes = separators.starts[rows[0]] - separators.ends[rows[0]];
  for (const row of rows)
    bytes += values.ends[row] - values.starts[row] + separators.ends[row] - separators.starts[row];
  let at = builder.reserve(bytes);
  for (let i = 0; i < rows.length; i++) {
    if (i > 0) at = copyValue(separators, rows[i], builder.heap.view, at);
    at = copyValue(values, rows[i], builder.heap.view, at);
  }
  builder.commit(bytes);
}

function copyValue({ heap, starts, ends }: BytesVector, row: number, target: DataView, at: number): number {
  copyBytes(heap.view, starts[row], ends[row] - starts[row], target, at);
  return at + ends[row] - starts[row];
}
