/** Vector tiles as other people's libraries read them. */
import { readFileSync } from "node:fs";
import { VectorTile } from "@mapbox/vector-tile";
import { PbfReader } from "pbf";
import { PMTiles } from "pmtiles";

export function featuresIn(bytes: ArrayBuffer | Uint8Array, z: number, x: number, y: number) {
  return Object.values(new VectorTile(new PbfReader(bytes)).layers).flatMap((layer) =>
    Array.from({ length: layer.length }, (_, i) => layer.feature(i).toGeoJSON(x, y, z)),
  );
}

/** The rows that features stand for. */
export const rowsIn = (features) => features.reduce((sum, { properties }) => sum + (properties.row_count ?? 1), 0);

/** Where a place is among the tiles of a zoom, with the fraction. */
export function tilePlace(lon: number, lat: number, z: number): [number, number] {
  return [((lon + 180) / 360) * 2 ** z, ((1 - Math.asinh(Math.tan((lat * Math.PI) / 180)) / Math.PI) / 2) * 2 ** z];
}

export function openArchive(path: string) {
  const bytes = new Uint8Array(readFileSync(path));
  const getBytes = async (offset, length) => ({ data: bytes.slice(offset, offset + length).buffer });
  const archive = new PMTiles({ getKey: () => path, getBytes });
  const tile = async (z, x, y) => {
    const found = await archive.getZxy(z, x, y);
    return found ? featuresIn(found.data, z, x, y) : null;
  };
  /** The features of every tile of a zoom that has a tile above it. */
  const atZoom = async (wanted, z = 0, x = 0, y = 0) => {
    if (z === wanted) return (await tile(z, x, y)) ?? [];
    const found = [];
    if (await archive.getZxy(z, x, y))
      for (const child of [0, 1, 2, 3])
        found.push(await atZoom(wanted, z + 1, x * 2 + (child & 1), y * 2 + (child >> 1)));
    return found.flat();
  };
  return { archive, tile, atZoom };
}
