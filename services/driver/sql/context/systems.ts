/** Puts reprojections into a plan. proj4 and its definitions load only when two systems meet. */
import { type Column, type Crs, mainGeometry } from "../../../core/columns/schema.js";
import { transformed } from "../../../core/functions/typing/systems.js";
import { named, projected, type Relation } from "./relation.js";
import type { Sources } from "./sources.js";

/** Gives the relation's system to each geometry that has none. */
export function withSystem(relation: Relation, otherwise = relation.crs): Relation {
  const crs = relation.columns[mainGeometry(relation.columns)]?.crs ?? otherwise;
  const tagged = (column: Column): Column => (column.type === "geometry" && !column.crs ? { ...column, crs } : column);
  return crs
    ? { ...relation, crs, columns: relation.columns.map(tagged), hidden: relation.hidden?.map(tagged) }
    : relation;
}

/** The relation with every geometry in another system. It has the same plan if none had to be converted. */
export async function converted(input: Relation, to: Crs, sources: Sources): Promise<Relation> {
  const { columns, hidden = [] } = input;
  const outputs = [...columns, ...hidden].map(named);
  const moved = outputs.map(({ name, expression }) => ({ name, expression: transformed(expression, to) }));
  const systems = outputs.flatMap(({ expression }, i) => (expression !== moved[i].expression && expression.crs) || []);
  if (systems.length === 0) return mainGeometry(columns) < 0 && input.crs ? { ...input, crs: to } : input;
  const { transformer, transformWarning } = await import("../../../core/crs/transform.js");
  for (const from of new Set(systems)) {
    await transformer(from, to);
    const warning = await transformWarning(from, to);
    if (warning) sources.warn(warning);
  }
  const result = projected({ ...input, crs: to }, moved);
  return { ...result, columns: result.columns.slice(0, columns.length), hidden: result.columns.slice(columns.length) };
}
