import { avalanche, hashRows } from "../../core/columns/hash.js";
import { sequence } from "../../core/columns/selection.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { type Flow, mapFlow, positionOf } from "./flow.js";

/** A row's draw comes from its ordinal and its values, so the sample does not depend on where the row is. */
export function sample({ fraction, seed, by }: wire.SampleStep, flow: Flow): Flow {
  const positions = by.map((id) => positionOf(flow.columns, id));
  const types = positions.map((position) => flow.columns[position].type);
  return mapFlow(flow, flow.columns, (batch) => {
    const hashes = hashRows(batch.project(positions).vectors(), types, batch.count);
    const rows = sequence(0, batch.count).filter(
      (row) => avalanche(avalanche(seed + 1) ^ hashes[row]) >>> 0 < fraction * 2 ** 32,
    );
    return rows.length > 0 ? [batch.pick(rows)] : [];
  });
}
