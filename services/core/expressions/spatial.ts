/** The spatial functions, with the names, meanings and defaults of PostGIS. Their code loads in `prepare`. */

import type { FieldType } from "../columns/schema.js";
import type { Predicate } from "../geometry/predicates.js";
import type { ScalarFunction } from "./function.js";
import type * as Kernels from "./spatial-kernels.js";

type Create = (kernels: typeof Kernels, constant: readonly boolean[]) => ReturnType<ScalarFunction["create"]>;

let loaded: typeof Kernels | undefined;

async function loadKernels(): Promise<void> {
  loaded ??= await import("./spatial-kernels.js");
}

async function loadWithGeos(): Promise<void> {
  await loadKernels();
  await loaded?.loadGeos();
}

function native(name: string, parameters: readonly FieldType[], result: FieldType, make: Create): ScalarFunction {
  function create(constant: readonly boolean[]): ReturnType<Create> {
    if (!loaded) throw new Error(`${name} was created before it was prepared.`);
    return make(loaded, constant);
  }
  return { name, parameters, result, prepare: loadKernels, create };
}

function withGeos(...definition: Parameters<typeof native>): ScalarFunction {
  return { ...native(...definition), prepare: loadWithGeos };
}

const ONE: readonly FieldType[] = ["geometry"];
const TWO: readonly FieldType[] = ["geometry", "geometry"];

function doubles(count: number): FieldType[] {
  return new Array<FieldType>(count).fill("double");
}

function relation(predicate: Predicate): ScalarFunction {
  const define = predicate === "intersects" ? native : withGeos;
  return define(`st_${predicate.replace("-", "")}`, TWO, "boolean", (k, constant) => k.predicate(predicate, constant));
}

export const SPATIAL_FUNCTIONS: readonly ScalarFunction[] = [
  relation("intersects"),
  relation("contains"),
  relation("within"),
  relation("covers"),
  relation("covered-by"),
  relation("touches"),
  relation("crosses"),
  relation("overlaps"),
  relation("equals"),
  native("st_disjoint", TWO, "boolean", (k, constant) => k.disjoint(constant)),
  native("st_dwithin", [...TWO, "double"], "boolean", (k, constant) => k.withinDistance(constant)),
  native("st_distance", TWO, "double", (k, constant) => k.distance(false, constant)),
  native("st_distancesphere", TWO, "double", (k, constant) => k.distance(true, constant)),

  native("st_x", ONE, "double", (k) => k.ordinate("X")),
  native("st_y", ONE, "double", (k) => k.ordinate("Y")),
  native("st_z", ONE, "double", (k) => k.ordinate("Z")),
  native("st_m", ONE, "double", (k) => k.ordinate("M")),
  native("st_xmin", ONE, "double", (k) => k.bound(0)),
  native("st_ymin", ONE, "double", (k) => k.bound(1)),
  native("st_xmax", ONE, "double", (k) => k.bound(2)),
  native("st_ymax", ONE, "double", (k) => k.bound(3)),
  native("st_zmin", ONE, "double", (k) => k.heightBound(0)),
  native("st_zmax", ONE, "double", (k) => k.heightBound(1)),
  native("st_area", ONE, "double", (k) => k.area),
  native("st_length", ONE, "double", (k) => k.length),
  native("st_perimeter", ONE, "double", (k) => k.perimeter),
  native("st_npoints", ONE, "int32", (k) => k.vertexCount),
  native("st_isempty", ONE, "boolean", (k) => k.isEmpty),
  native("st_geometrytype", ONE, "string", (k) => (wkb: Uint8Array) => `ST_${k.typeName(wkb)}`),
  withGeos("st_isvalid", ONE, "boolean", (k) => k.overlay.isValid),

  native("st_geomfromtext", ["string"], "geometry", (k) => k.geometryFromText),
  native("st_astext", ONE, "string", (k) => k.asText),
  native("st_astext", [...ONE, "int64"], "string", (k) => k.asText),
  native("st_asgeojson", ONE, "string", (k) => k.asGeoJson),
  native("st_asgeojson", [...ONE, "int64"], "string", (k) => k.asGeoJson),

  native("st_point", doubles(2), "geometry", (k) => k.point),
  ...[2, 3, 4].map((count) => native("st_makepoint", doubles(count), "geometry", (k) => k.point)),
  native("st_makeenvelope", doubles(4), "geometry", (k) => k.makeEnvelope),
  native("st_makeline", TWO, "geometry", (k) => k.lineBetween),
  native("st_envelope", ONE, "geometry", (k) => k.envelopeOf),
  native("st_force2d", ONE, "geometry", (k) => k.flatten),
  native("st_simplify", [...ONE, "double"], "geometry", (k) => k.simplify),
  native("st_simplify", [...ONE, "double", "boolean"], "geometry", (k) => k.simplify),

  withGeos("st_centroid", ONE, "geometry", (k) => k.overlay.centroid),
  withGeos("st_convexhull", ONE, "geometry", (k) => k.overlay.convexHull),
  withGeos("st_makevalid", ONE, "geometry", (k) => k.overlay.makeValid),
  withGeos("st_buffer", [...ONE, "double"], "geometry", (k) => k.buffered),
  withGeos("st_buffer", [...ONE, "double", "int64"], "geometry", (k) => k.buffered),
  withGeos("st_buffer", [...ONE, "double", "string"], "geometry", (k) => k.buffered),
  withGeos("st_intersection", TWO, "geometry", (k) => k.overlay.intersection),
  withGeos("st_union", TWO, "geometry", (k) => k.overlay.union),
  withGeos("st_difference", TWO, "geometry", (k) => k.overlay.difference),
  withGeos("st_symdifference", TWO, "geometry", (k) => k.overlay.symmetricDifference),
];
