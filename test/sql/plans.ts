/**
 * Reads `plans/*.sql`, and plans SQL over tables that have no rows. A blank line separates cases. A case is a comment
 * with its name, its SQL, and then its plan on lines that start with `-- | `, or a part of its error after `-- error: `.
 */
import { readdirSync } from "node:fs";
import { optimize } from "../../services/driver/plan/optimize/optimize.js";
import { parseScript } from "../../services/driver/sql/bind.js";
import { sqlFile } from "./answers.js";
import { PLAN_TABLES, sourcesOf } from "./plan-tables.js";

export function planFiles(): string[] {
  return readdirSync(new URL("plans", import.meta.url));
}

export function planCasesOf(file: string) {
  const cases = sqlFile(`plans/${file}`).trim().split(/\n\n+/);
  return cases.map((text) => {
    const [title, ...lines] = text.split("\n");
    const after = (start: string) => lines.flatMap((line) => (line.startsWith(start) ? line.slice(start.length) : []));
    const sql = lines.filter((line) => !line.startsWith("--")).join("\n");
    return { name: title.slice(3), sql, plan: `${after("-- | ").join("\n")}\n`, error: after("-- error: ").at(0) };
  });
}

export async function bound(text: string, tables: Record<string, object> = PLAN_TABLES) {
  const sql = { text, tables: {}, parameters: [], folder: "/", statement: 0, name: "" };
  const [statement] = await parseScript({ ...sql, strategy: "JOIN_STRATEGY_UNSPECIFIED" }, sourcesOf(tables));
  return (await statement.bind()).query;
}

export async function planOf(text: string) {
  const { plan, columns } = await bound(text);
  return optimize(plan, columns);
}
