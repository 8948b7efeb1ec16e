/** Reads a column of text that a survey has found to hold dates, in the order that it settled. */

import { vectorOf } from "../../columns/build.js";
import { timestampOf } from "../../columns/calendar.js";
import { asBytes } from "../../columns/layouts.js";
import { DATE_ORDERS } from "../../columns/schema.js";
import { isMissingMark } from "../../written/missing.js";
import { orderSet, TimeScanner } from "../../written/times.js";
import type { ScalarOverload } from "../entry.js";
import { readTime } from "../typing/casts.js";
import { constantOf } from "./define.js";

export function writtenDates(result: "date" | "timestamp"): ScalarOverload {
  return {
    parameters: ["string", "string"],
    result,
    // A survey has then read every cell.
    isSafe: ({ args }) => args[0].dates?.readAs !== undefined,
    kernel({ args }) {
      const order = DATE_ORDERS.find((one) => one === constantOf(args[1]));
      const orders = orderSet(order);
      const scanner = new TimeScanner();
      return ([vector], count) => {
        const { heap, starts, ends, nulls } = asBytes(vector);
        return vectorOf(result, count, (row) => {
          if (nulls?.[row]) return null;
          const days = scanner.scan(heap.bytes, starts[row], ends[row]) ? scanner.dayIn(orders) : undefined;
          if (days !== undefined && !Number.isNaN(days))
            return result === "date" ? days : timestampOf(days, scanner.micros);
          const text = String(vector.get(row)).trim();
          return text === "" || isMissingMark(text) ? null : readTime(text, result, order);
        });
      };
    },
  };
}
