/** OGC's rules for a geometry, and repairs. */
import { refuse } from "../../errors.js";
import { geos, readGeos } from "../geos.js";
import { withoutM } from "../parts.js";
import { POLYGON } from "../wkb.js";
import { collect } from "./construct.js";
import { answerOf, GeosGeometry, validCopy, withPointers } from "./geos-geometry.js";

const VALID = "Valid Geometry";
const METHODS = ["linework", "structure"];

/** Why it is invalid, and where. The flag 1 allows a ring that touches itself to make a hole, as Esri's rules do. */
function flawOf(geometry: GeosGeometry, flags: number): { reason: string; place?: string } | undefined {
  if (geometry.isEmpty) return undefined;
  const g = geos();
  // Not the geometry's own pointer, whose rings may have been closed so that GEOS would read it.
  const pointer = readGeos(withoutM(geometry.wkb));
  if (pointer === 0) return { reason: "A ring is not closed, or a line or a ring has too few points" };
  GeosGeometry.made("check a geometry", pointer);
  return withPointers([0, 0], (targets) => {
    if (answerOf("check a geometry", g.GEOSisValidDetail(pointer, flags, targets, targets + 4))) return undefined;
    const [text, location] = g.Module.HEAPU32.subarray(targets >>> 2);
    const reason = g.Module.UTF8ToString(text);
    g.GEOSFree(text);
    const point = GeosGeometry.made("check a geometry", location).parts;
    const ordinates = point.paths[0][0]?.slice(0, point.hasZ ? 3 : 2) ?? [];
    return { reason, place: ordinates.map((value) => Number(value.toPrecision(15))).join(" ") };
  });
}

export function isValid(geometry: GeosGeometry, flags = 0): boolean {
  return flawOf(geometry, flags) === undefined;
}

/** As in PostGIS, the place is left out where flags are given. */
export function validityReason(geometry: GeosGeometry, flags?: number): string {
  const flaw = flawOf(geometry, flags ?? 0);
  if (!flaw) return VALID;
  return flaw.place && flags === undefined ? `${flaw.reason}[${flaw.place}]` : flaw.reason;
}

export function isSimple(geometry: GeosGeometry): boolean {
  return geometry.isEmpty || answerOf("check a geometry", geos().GEOSisSimple(geometry.pointer));
}

/** By default it loses no vertex, so a ring that has collapsed becomes a line or a point. A multi-geometry stays one. */
export function makeValid(geometry: GeosGeometry, options = ""): GeosGeometry {
  let [method, keepsCollapsed] = [0, false];
  for (const option of options.toLowerCase().split(" ").filter(Boolean)) {
    const [key, value] = option.split("=");
    if (key === "method" && METHODS.includes(value)) method = METHODS.indexOf(value);
    else if (key === "keepcollapsed" && (value === "true" || value === "false")) keepsCollapsed = value === "true";
    else {
      const known = "method=linework|structure and keepcollapsed=true|false";
      refuse(`ST_MakeValid cannot use ${JSON.stringify(option)}. Its options are ${known}.`);
    }
  }
  if (geometry.isEmpty) return geometry;
  const valid = GeosGeometry.valid("repair a geometry", validCopy(geometry.pointer, method, keepsCollapsed));
  return geometry.type > POLYGON && valid.type <= POLYGON ? GeosGeometry.of(collect([valid.wkb])) : valid;
}
