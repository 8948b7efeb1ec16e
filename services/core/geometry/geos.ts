/** GEOS in WebAssembly, loaded on first use. A geometry is a pointer that its owner frees with `GEOSGeom_destroy`. */

import type initGeos from "geos-wasm";
import { GeoshardError } from "../errors.js";
import { sizeText } from "../words.js";

export type Geos = Awaited<ReturnType<typeof initGeos>>;

declare const WebAssembly: { Memory: { prototype: { readonly buffer: ArrayBuffer; grow(pages: number): number } } };

const PAGE_BYTES = 1 << 16;
const ISO_FLAVOR = 2;
const LITTLE_ENDIAN = 1;

let loading: Promise<void> | undefined;
let instance: Geos | undefined;
let reader = 0;
let writer = 0;
let lastMessage = "";

export function loadGeos(): Promise<void> {
  loading ??= import("geos-wasm").then(async ({ default: init }) => {
    const loaded = await init({
      errorHandler: (message) => {
        // Some callers take a failure to mean an invalid geometry.
        if (/bad_alloc|out of memory/i.test(message)) throw outOfMemory();
        lastMessage = message;
      },
      // Notices, such as why a polygon is invalid, would otherwise go to standard output.
      noticeHandler: () => {},
    });
    reader = loaded.GEOSWKBReader_create();
    writer = loaded.GEOSWKBWriter_create();
    loaded.GEOSWKBWriter_setFlavor(writer, ISO_FLAVOR);
    loaded.GEOSWKBWriter_setByteOrder(writer, LITTLE_ENDIAN);
    instance = loaded;
  });
  return loading;
}

/** Its heap never shrinks, so a thread that has let it grow large had better end. */
export function geosHeapBytes(): number {
  return instance?.Module.HEAPU8.length ?? 0;
}

/** For a thread that runs tasks. The package does not give out its memory, so growth is refused where all memories ask for it. */
export function limitGeosHeap(bytes: number): void {
  const { prototype } = WebAssembly.Memory;
  const { grow } = prototype;
  prototype.grow = function (pages: number): number {
    if (this.buffer === instance?.Module.HEAPU8.buffer && geosHeapBytes() + pages * PAGE_BYTES > bytes)
      throw new RangeError("No room.");
    return grow.call(this, pages);
  };
}

function outOfMemory(): GeoshardError {
  const advice = "Raise --memory, or give it less at once, as with ST_Subdivide or ST_Simplify.";
  return new GeoshardError("exhausted", `GEOS ran out of memory at ${sizeText(geosHeapBytes())}. ${advice}`);
}

export function geos(): Geos {
  if (instance === undefined) throw new GeoshardError("internal", "GEOS is not loaded. Await loadGeos() first.");
  return instance;
}

/** The error for a GEOS call that has just failed. */
export function geosError(action: string): GeoshardError {
  return new GeoshardError(
    "bad-input",
    `GEOS could not ${action}: ${lastMessage.trim()}. Repair or remove the geometry.`,
  );
}

/** A new geometry, or 0 if GEOS refuses the WKB, as it does an unclosed ring or a line of one point. */
export function readGeos(wkb: Uint8Array): number {
  const g = geos();
  const bytes = allocate(wkb.length);
  g.Module.HEAPU8.set(wkb, bytes);
  const geometry = g.GEOSWKBReader_read(reader, bytes, wkb.length);
  g.Module._free(bytes);
  return geometry;
}

/** Little-endian ISO WKB, copied out of GEOS's memory. */
export function writeGeos(geometry: number): Uint8Array {
  const g = geos();
  const size = allocate(4);
  const bytes = g.GEOSWKBWriter_write(writer, geometry, size);
  const length = g.Module.HEAPU32[size >>> 2];
  g.Module._free(size);
  if (bytes === 0) throw geosError("write a geometry");
  const wkb = g.Module.HEAPU8.slice(bytes >>> 0, (bytes >>> 0) + length);
  g.GEOSFree(bytes);
  return wkb;
}

/** Bytes of GEOS's memory, to be freed with `Module._free`. */
export function allocate(size: number): number {
  const pointer = geos().Module._malloc(size) >>> 0;
  if (pointer === 0) throw outOfMemory();
  return pointer;
}
