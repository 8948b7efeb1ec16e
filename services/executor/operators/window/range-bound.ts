/** For `RANGE` with an offset: the value of the sort key at which each row's frame starts or ends. */
import type { Batch } from "../../../core/columns/batch.js";
import { vectorOf } from "../../../core/columns/build.js";
import { asNumbers } from "../../../core/columns/layouts.js";
import type { Column, FieldType } from "../../../core/columns/schema.js";
import { comparable } from "../../../core/columns/sort-keys.js";
import { NumberVector, type Vector } from "../../../core/columns/vector.js";
import { usageError } from "../../../core/errors.js";
import { compile } from "../../../core/functions/catalog/evaluate.js";
import { resolveCall } from "../../../core/functions/catalog/resolve.js";
import type { Expression } from "../../../core/functions/expression.js";
import { convert, typeText } from "../../../core/functions/typing/coerce.js";

/** Keys and their targets, as numbers that compare with each other. */
export type RangeBound = (sorted: Batch, unbounded: number) => { keys: Vector; targets: Vector };

const NUMBERS: readonly FieldType[] = ["null", "int32", "int64", "float", "double"];

/** `amount` is the offset as a number, and `sign` says whether it is added or subtracted. */
export async function compileRangeBound(
  key: Expression,
  offset: Expression,
  amount: NumberVector,
  sign: number,
  columns: readonly Column[],
): Promise<RangeBound> {
  const { type } = key;
  if ((type === "date" || type === "timestamp") && offset.type === "interval") {
    const time = convert(key, "timestamp");
    const keysOf = await compile(time, columns);
    const targetsOf = await compile(resolveCall(sign > 0 ? "+" : "-", [time, offset]), columns);
    return (sorted) => ({ keys: keysOf(sorted), targets: targetsOf(sorted) });
  }
  if (type === "interval" ? offset.type !== type : !(NUMBERS.includes(type) && NUMBERS.includes(offset.type)))
    throw usageError(`RANGE cannot take an offset of type ${typeText(offset)} from a key of type ${typeText(key)}.`);
  const keysOf = await compile(key, columns);
  const isWhole = [type, offset.type].every((own) => own === "int32" || own === "int64");
  return (sorted, unbounded) => {
    const keys = asNumbers(comparable({ vector: keysOf(sorted), type, descending: false, nullsFirst: false }));
    const targets = shifted(keys, sign * amount.values[0], unbounded);
    const isExact = !isWhole || (amount.rest === null && keys.rest === null && areSafe(targets));
    return { keys, targets: isExact ? targets : shiftedExactly(keys, BigInt(sign) * BigInt(amount.get(0) ?? 0)) };
  };
}

function shifted({ values, nulls }: NumberVector, by: number, unbounded: number): NumberVector {
  const targets = new Float64Array(values.length);
  for (let at = 0; at < targets.length; at++) {
    const target = values[at] + by;
    targets[at] = Number.isNaN(target) && !Number.isNaN(values[at]) ? unbounded : target;
  }
  return new NumberVector(targets, nulls);
}

function areSafe({ values }: NumberVector): boolean {
  for (let at = 0; at < values.length; at++) if (Math.abs(values[at]) > Number.MAX_SAFE_INTEGER) return false;
  return true;
}

/** A target may lie past the range of an int64, which its double and its rest still hold. */
function shiftedExactly(keys: NumberVector, by: bigint): Vector {
  return vectorOf("int64", keys.length, (at) => {
    const key = keys.get(at);
    return key === null ? null : BigInt(key) + by;
  });
}
