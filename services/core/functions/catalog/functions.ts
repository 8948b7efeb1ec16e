/** Every scalar function, operator and special form, by family and by name. */
import { GeoshardError } from "../../errors.js";
import type { Call } from "../expression.js";
import { ARITHMETIC } from "../scalar/arithmetic.js";
import { CASTS } from "../scalar/cast.js";
import { COMPARISONS } from "../scalar/comparison.js";
import { DATES } from "../scalar/dates.js";
import type { PlannedOverload, ScalarEntry } from "../scalar/define.js";
import { ENCODED_TEXT } from "../scalar/encodings.js";
import { INTERVALS } from "../scalar/intervals.js";
import { LISTS } from "../scalar/lists.js";
import { LOGIC } from "../scalar/logic.js";
import { MEMBERS } from "../scalar/members.js";
import { NUMBERS } from "../scalar/numbers.js";
import { PATTERNS } from "../scalar/patterns.js";
import { TEXT } from "../scalar/text.js";
import { TIME_ZONE, ZONE_STEP } from "../scalar/time-zones.js";
import { ALONG_LINE } from "../spatial/along-line.js";
import { DERIVE } from "../spatial/derive.js";
import { EDIT } from "../spatial/edit.js";
import { GEOGRAPHY_MEASURES } from "../spatial/geography-measures.js";
import { GEOGRAPHY_SHAPES } from "../spatial/geography-shapes.js";
import { H3 } from "../spatial/h3.js";
import { MAKE } from "../spatial/make.js";
import { GEOMETRY_MATRIX } from "../spatial/matrix.js";
import { MEASURES } from "../spatial/measures.js";
import { MOVE } from "../spatial/move.js";
import { OVERLAY } from "../spatial/overlay.js";
import { PARTS } from "../spatial/parts.js";
import { PROPERTIES } from "../spatial/properties.js";
import { READ } from "../spatial/read.js";
import { GEOMETRY_RELATIONS } from "../spatial/relations.js";
import { ROWS } from "../spatial/rows.js";
import { GEOMETRY_SYSTEMS } from "../spatial/systems.js";
import { TILE_STEPS } from "../spatial/tiles.js";
import { WRITE } from "../spatial/write.js";
import { overloadOf, takesGeography } from "../typing/overload.js";

/** By the headings of the reference page. */
export const SCALAR_FAMILIES: Readonly<Record<string, readonly ScalarEntry[]>> = {
  "Conditions and casts": [...LOGIC, ...CASTS],
  Comparisons: COMPARISONS,
  Numbers: [...ARITHMETIC, ...NUMBERS],
  Text: [...TEXT, ...ENCODED_TEXT],
  "Regular expressions": PATTERNS,
  "Dates and timestamps": [...DATES, TIME_ZONE],
  Intervals: INTERVALS,
  "Lists, structs, maps and JSON": [...LISTS, ...MEMBERS],
  "Making geometries": MAKE,
  "Reading geometries": READ,
  "Writing geometries": WRITE,
  "Properties of a geometry": PROPERTIES,
  "Parts of a geometry": PARTS,
  "Spatial relations": [...GEOMETRY_RELATIONS, ...GEOMETRY_MATRIX],
  Measures: MEASURES,
  "Editing a geometry": [...EDIT, ...MOVE],
  "Derived shapes": DERIVE,
  Overlays: OVERLAY,
  "Along a line": ALONG_LINE,
  "Geometries as rows": ROWS,
  Geography: [...GEOGRAPHY_SHAPES, ...GEOGRAPHY_MEASURES],
  "Coordinate systems": GEOMETRY_SYSTEMS,
  H3,
};

export type Overloads = Pick<ScalarEntry, "name" | "overloads" | "givesRows">;

/** To an executor a geography is a geometry, so in a plan it is the function's name that says which is meant. */
export function geographyName(name: string): string {
  return `geography_${name.replace(/^st_/, "")}`;
}

/** By each name in lower case. An operator has overloads in several families. */
export const SCALAR_FUNCTIONS = new Map<string, Overloads>();
/** By the names that plans have. */
const PLANNED = new Map<string, { name: string; overloads: PlannedOverload[] }>();
for (const { name: main, aliases = [], overloads, givesRows } of Object.values(SCALAR_FAMILIES).flat()) {
  for (const name of [main, ...aliases]) {
    const key = name.toLowerCase();
    SCALAR_FUNCTIONS.set(key, {
      name,
      givesRows,
      overloads: [...(SCALAR_FUNCTIONS.get(key)?.overloads ?? []), ...overloads],
    });
    for (const overload of overloads) {
      if ("expand" in overload) continue;
      const planned = takesGeography(overload) ? geographyName(key) : key;
      const parameters = overload.parameters.map((type) => (type === "geography" ? "geometry" : type));
      if (!PLANNED.has(planned)) PLANNED.set(planned, { name, overloads: [] });
      PLANNED.get(planned)?.overloads.push(planned === key ? overload : { ...overload, parameters });
    }
  }
}

for (const { name, overloads } of [...TILE_STEPS, ZONE_STEP])
  PLANNED.set(name, { name, overloads: overloads.filter((overload) => "kernel" in overload) });

export function givesRows(name: string): boolean {
  return SCALAR_FUNCTIONS.get(name)?.givesRows === true;
}

export function overloadOfCall({ name, args }: Call): PlannedOverload {
  const entry = PLANNED.get(name);
  if (entry) return overloadOf(entry, args);
  throw new GeoshardError("internal", `This executor has no function ${name}. Run one version on all of the cluster.`);
}
