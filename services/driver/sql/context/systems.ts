/** Puts reprojections into a plan. */
import { type Column, type Crs, mainGeometry } from "../../../core/columns/schema.js";
import { transformed } from "../../../core/functions/typing/systems.js";
import { named, projected, type Relation } from "./relation.js";

/** Gives the relation's system to each geometry that has none. */
export function withSystem(relation: Relation, otherwise = relation.crs): Relation {
  const crs = relation.columns[mainGeometry(relation.columns)]?.crs ?? otherwise;
  const tagged = (column: Column): Column => (column.type === "geometry" && !column.crs ? { ...column, crs } : column);
  return crs
    ? { ...relation, crs, columns: relation.columns.map(tagged), hidden: relation.hidden?.map(tagged) }
    : relation;
}

/**
 * The relation with every geometry in another system. It has the same plan if none had to be converted. A column that a
 * join has `compared` also passes as it is, and its converted form may lose what is far from the other side.
 */
export function converted(input: Relation, to: Crs, compared?: Column): Relation {
  const { columns, hidden = [] } = input;
  const all = [...columns, ...hidden];
  const outputs = all.map(named);
  const moved = outputs.map(({ name, expression }, i) => ({
    name,
    expression: transformed(expression, to, all[i] === compared ? "nearby" : "output"),
  }));
  if (outputs.every(({ expression }, i) => expression === moved[i].expression))
    return mainGeometry(columns) < 0 && input.crs ? { ...input, crs: to } : input;
  const result = projected({ ...input, crs: to }, moved, compared ? [compared] : []);
  return { ...result, columns: result.columns.slice(0, columns.length), hidden: result.columns.slice(columns.length) };
}
