/** WKB in either byte order, and PostGIS's extended form, whose type has flags for z, m and an SRID. */
import { viewOf } from "../../view.js";
import { LINE_STRING, POINT, POLYGON, wkbDims, wkbHasM, wkbHasZ, wkbType } from "../wkb.js";

const HAS_Z = 0x80000000;
const HAS_M = 0x40000000;
const HAS_SRID = 0x20000000;

/** It is ISO WKB with no SRID. One of 0 gives the extended form without an SRID. */
export function rewriteWkb(wkb: Uint8Array, isLittle: boolean, srid?: number): Uint8Array {
  const output = new Uint8Array(wkb.length + (srid ? 4 : 0));
  const [source, target] = [viewOf(wkb), viewOf(output)];
  const flags = (wkbHasZ(source, 0) ? HAS_Z : 0) + (wkbHasM(source, 0) ? HAS_M : 0);
  let [from, to] = [0, 0];
  function put(word: number): number {
    target.setUint32(to, word, isLittle);
    to += 4;
    return word;
  }
  function count(): number {
    from += 4;
    return put(source.getUint32(from - 4, true));
  }
  function vertices(number: number): void {
    for (let left = number * wkbDims(source, 0); left > 0; left--, from += 8, to += 8)
      target.setFloat64(to, source.getFloat64(from, true), isLittle);
  }
  function geometry(own: number | undefined): void {
    const type = wkbType(source, from);
    output[to++] = +isLittle;
    put(srid === undefined ? source.getUint32(from + 1, true) : type + flags + (own ? HAS_SRID : 0));
    if (own) put(own);
    from += 5;
    if (type <= LINE_STRING) vertices(type === POINT ? 1 : count());
    else {
      for (let left = count(); left > 0; left--) {
        if (type === POLYGON) vertices(count());
        else geometry(0);
      }
    }
  }
  geometry(srid);
  return output;
}
