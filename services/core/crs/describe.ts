import type { Crs } from "./crs.js";
import { dialectOf, jsonOf } from "./definition.js";
import { resolveCrs, systemOf } from "./resolve.js";
import { writeProjjson, writeWkt } from "./write.js";

/** Each part is empty, 0 or null where it is not known. */
export interface CrsDescription {
  readonly authority: string;
  readonly code: number;
  readonly wkt: string;
  readonly projjson: object | null;
}

/** A system in the forms that file formats ask for. The source's own text is used for the form that it is in. */
export async function describeCrs(source: Crs): Promise<CrsDescription> {
  const crs = await resolveCrs(source);
  const system = await systemOf(crs);
  const [, authority = "", code = "0"] = /^([A-Z][A-Z\d_]*):(\d+)$/.exec(crs.name) ?? [];
  const dialect = dialectOf(crs.definition);
  return {
    authority,
    code: Number(code),
    wkt: dialect === "wkt" ? crs.definition : system ? writeWkt(system) : "",
    projjson: dialect === "projjson" ? jsonOf(crs.definition) : system && writeProjjson(system),
  };
}
