/** A coordinate system. */
export interface Crs {
  /** `AUTHORITY:CODE` where there is one. */
  readonly name: string;
  /** WKT or PROJJSON as the source gave it, or empty. */
  readonly definition: string;
  /** True when x is longitude and y is latitude, in degrees. */
  readonly geographic: boolean;
  /** The length of one coordinate unit on projected data, or 0 when it is unknown. */
  readonly metresPerUnit: number;
}

export const LON_LAT: Crs = { name: "EPSG:4326", definition: "", geographic: true, metresPerUnit: 0 };
