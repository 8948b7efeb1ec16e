/** One random query for each seed, written for geoshard and for PostGIS. The two texts seldom differ. */
import { Choices } from "./choices.js";
import { textFor } from "./scope.js";
import { query } from "./select.js";
import { TABLES } from "./tables.js";

export interface Generated {
  readonly sql: string;
  readonly postgis: string;
  readonly isOrdered: boolean;
  /** Decisions that can be added to `forced`, to get a simpler query. */
  readonly open: readonly string[];
}

export function generate(seed: number, forced: ReadonlySet<string> = new Set()): Generated {
  const choices = new Choices(seed, forced);
  const scope = { terms: [], outer: [], tables: TABLES, depth: 3, budget: { tables: 6, names: 0 } };
  const { sql, isOrdered } = query(choices, scope, { isOutermost: true });
  return { sql: textFor("ours", sql), postgis: textFor("postgis", sql), isOrdered, open: choices.open };
}
