/**
 * The loops of a columnar scan, in AssemblyScript. They allocate nothing: `core/formats/columnar/workspace.ts` lays out
 * the memory, and leaves slack after each region, so a loop may read or write a few vectors past the end of its data.
 */
export { unpackRuns } from "./runs";
export { unpackSnappy } from "./snappy";
export { gatherDoubles, gatherInts, gatherLongs, gatherPoints, isEven } from "./values";
export { measureWkb } from "./wkb";
export { unpackZstd } from "./zstd/frames";
