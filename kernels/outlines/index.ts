/** Locates points in polygons from a few bytes of each, for `core/geometry/outlines.ts`, which tells how. */

export { CROSSINGS, cross, OUTLINES, POINTS, RUNS, STRIP_POINTS } from "./cross";
export { MOST_WKB_BYTES } from "./layout";
export { trace, WKB } from "./trace";

/** Outlines may lie from here on. */
export const FREE: u32 = (u32(__heap_base) + 127) & ~127;
