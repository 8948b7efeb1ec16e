/** Every scalar function, operator and special form, by family and by name. */
import { GeoshardError } from "../../errors.js";
import type { ScalarOverload } from "../entry.js";
import type { Call } from "../expression.js";
import { ARITHMETIC } from "../scalar/arithmetic.js";
import { CASTS } from "../scalar/cast.js";
import { COMPARISONS } from "../scalar/comparison.js";
import { DATES } from "../scalar/dates.js";
import type { LazyOverload, ScalarEntry } from "../scalar/define.js";
import { GEOGRAPHY_MEASURES } from "../scalar/geography-measures.js";
import { GEOGRAPHY_SHAPES } from "../scalar/geography-shapes.js";
import { GEOMETRY_CONSTRUCTORS } from "../scalar/geometry-constructors.js";
import { GEOMETRY_MATRIX } from "../scalar/geometry-matrix.js";
import { GEOMETRY_PROPERTIES } from "../scalar/geometry-properties.js";
import { GEOMETRY_RELATIONS } from "../scalar/geometry-relations.js";
import { GEOMETRY_SYSTEMS } from "../scalar/geometry-systems.js";
import { INTERVALS } from "../scalar/intervals.js";
import { LISTS } from "../scalar/lists.js";
import { LOGIC } from "../scalar/logic.js";
import { MEMBERS } from "../scalar/members.js";
import { NUMBERS } from "../scalar/numbers.js";
import { TEXT } from "../scalar/text.js";
import { overloadOf, takesGeography } from "../typing/overload.js";

/** By the headings of the reference page. */
export const SCALAR_FAMILIES: Readonly<Record<string, readonly ScalarEntry[]>> = {
  "Conditions and casts": [...LOGIC, ...CASTS],
  Comparisons: COMPARISONS,
  Numbers: [...ARITHMETIC, ...NUMBERS],
  Text: TEXT,
  "Dates and timestamps": DATES,
  Intervals: INTERVALS,
  "Lists, structs, maps and JSON": [...LISTS, ...MEMBERS],
  "Spatial relations and distances": [...GEOMETRY_RELATIONS, ...GEOMETRY_MATRIX],
  "Properties of a geometry": GEOMETRY_PROPERTIES,
  "Making geometries": GEOMETRY_CONSTRUCTORS,
  Geography: [...GEOGRAPHY_SHAPES, ...GEOGRAPHY_MEASURES],
  "Coordinate systems": GEOMETRY_SYSTEMS,
};

export type Overloads = Pick<ScalarEntry, "name" | "overloads">;

/** To an executor a geography is a geometry, so in a plan it is the function's name that says which is meant. */
export function geographyName(name: string): string {
  return `geography_${name.replace(/^st_/, "")}`;
}

/** By each name in lower case. An operator has overloads in several families. */
export const SCALAR_FUNCTIONS = new Map<string, Overloads>();
/** By the names that plans have. */
const PLANNED = new Map<string, { name: string; overloads: (ScalarOverload | LazyOverload)[] }>();
for (const { name: main, aliases = [], overloads } of Object.values(SCALAR_FAMILIES).flat()) {
  for (const name of [main, ...aliases]) {
    const key = name.toLowerCase();
    SCALAR_FUNCTIONS.set(key, { name, overloads: [...(SCALAR_FUNCTIONS.get(key)?.overloads ?? []), ...overloads] });
    for (const overload of overloads) {
      if ("expand" in overload) continue;
      const planned = takesGeography(overload) ? geographyName(key) : key;
      const parameters = overload.parameters.map((type) => (type === "geography" ? "geometry" : type));
      if (!PLANNED.has(planned)) PLANNED.set(planned, { name, overloads: [] });
      PLANNED.get(planned)?.overloads.push(planned === key ? overload : { ...overload, parameters });
    }
  }
}

export function overloadOfCall({ name, args }: Call): ScalarOverload | LazyOverload {
  const entry = PLANNED.get(name);
  if (entry) return overloadOf(entry, args);
  throw new GeoshardError("internal", `This executor has no function ${name}. Run one version on all of the cluster.`);
}
