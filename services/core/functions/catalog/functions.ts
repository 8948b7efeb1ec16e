/** Every scalar function, operator and special form, by family and by name. */
import { GeoshardError } from "../../errors.js";
import type { ScalarOverload } from "../entry.js";
import type { Call } from "../expression.js";
import { ARITHMETIC } from "../scalar/arithmetic.js";
import { CASTS } from "../scalar/cast.js";
import { COMPARISONS } from "../scalar/comparison.js";
import { DATES } from "../scalar/dates.js";
import type { LazyOverload, ScalarEntry } from "../scalar/define.js";
import { GEOMETRY_CONSTRUCTORS } from "../scalar/geometry-constructors.js";
import { GEOMETRY_PROPERTIES } from "../scalar/geometry-properties.js";
import { GEOMETRY_RELATIONS } from "../scalar/geometry-relations.js";
import { GEOMETRY_SYSTEMS } from "../scalar/geometry-systems.js";
import { INTERVALS } from "../scalar/intervals.js";
import { LISTS } from "../scalar/lists.js";
import { LOGIC } from "../scalar/logic.js";
import { MEMBERS } from "../scalar/members.js";
import { NUMBERS } from "../scalar/numbers.js";
import { TEXT } from "../scalar/text.js";
import { overloadOf } from "../typing/overload.js";

/** By the headings of the reference page. */
export const SCALAR_FAMILIES: Readonly<Record<string, readonly ScalarEntry[]>> = {
  "Conditions and casts": [...LOGIC, ...CASTS],
  Comparisons: COMPARISONS,
  Numbers: [...ARITHMETIC, ...NUMBERS],
  Text: TEXT,
  "Dates and timestamps": DATES,
  Intervals: INTERVALS,
  "Lists, structs, maps and JSON": [...LISTS, ...MEMBERS],
  "Spatial relations and distances": GEOMETRY_RELATIONS,
  "Properties of a geometry": GEOMETRY_PROPERTIES,
  "Making geometries": GEOMETRY_CONSTRUCTORS,
  "Coordinate systems": GEOMETRY_SYSTEMS,
};

export type Overloads = Pick<ScalarEntry, "name" | "overloads">;

/** By each name in lower case. An operator has overloads in several families. */
export const SCALAR_FUNCTIONS = new Map<string, Overloads>();
for (const { name: main, aliases = [], overloads } of Object.values(SCALAR_FAMILIES).flat()) {
  for (const name of [main, ...aliases]) {
    const others = SCALAR_FUNCTIONS.get(name.toLowerCase())?.overloads ?? [];
    SCALAR_FUNCTIONS.set(name.toLowerCase(), { name, overloads: [...others, ...overloads] });
  }
}

export function overloadOfCall({ name, args }: Call): ScalarOverload | LazyOverload {
  const entry = SCALAR_FUNCTIONS.get(name);
  if (entry) return overloadOf(entry, args);
  throw new GeoshardError("internal", `This executor has no function ${name}. Run one version on all of the cluster.`);
}
