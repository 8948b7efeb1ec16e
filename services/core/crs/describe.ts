import { type Crs, isId } from "./crs.js";
import { dialectOf, jsonOf } from "./names.js";
import { loadProj, usingProj } from "./proj.js";
import { systemOf } from "./system.js";

/** Of PROJ's `PJ_WKT_TYPE`. */
const WKT2 = 2;
const WKT1 = 4;
const ESRI_WKT = 5;

/** Each part is empty, 0 or null where it is not known. */
export interface CrsDescription {
  readonly authority: string;
  readonly code: number;
  readonly wkt: string;
  readonly projjson: object | null;
}

/** A system in the forms that file formats ask for. The source's own text is used for the form that it is in. */
export async function describeCrs(crs: Crs): Promise<CrsDescription> {
  const [, authority = "", code = "0"] = /^([A-Z][A-Z\d_]*):(\d+)$/.exec(crs.name) ?? [];
  const dialect = dialectOf(crs.definition);
  await loadProj();
  return usingProj((proj) => {
    const found = systemOf(proj, crs);
    const system = found && !isId(crs.name) ? proj.make("alter_name", found, crs.name) : found;
    const written = (form: string, ...kind: number[]): string =>
      proj.text(system && proj.ask(form, system, ...kind, ["MULTILINE=NO"]));
    return {
      authority,
      code: Number(code),
      wkt: dialect === "wkt" ? crs.definition : written("as_wkt", WKT1) || written("as_wkt", WKT2),
      projjson: jsonOf(dialect === "projjson" ? crs.definition : written("as_projjson")),
    };
  });
}

/** What a shapefile's .prj holds, or empty for a system that has no such form. */
export async function esriWkt(crs: Crs): Promise<string> {
  await loadProj();
  return usingProj((proj) => {
    const system = systemOf(proj, crs);
    return proj.text(system && proj.ask("as_wkt", system, ESRI_WKT, ["MULTILINE=NO"]));
  });
}
