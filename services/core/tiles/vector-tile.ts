/** A finished draft as a Mapbox Vector Tile, version 2, of one layer. */
import { BytesTable } from "../columns/bytes-table.js";
import { ByteReader, ByteWriter, varintBytes } from "./byte-writer.js";
import type { Draft } from "./draft.js";
import { EXTENT } from "./grid.js";
import { writeValue } from "./properties.js";

const TILE = { layer: 0x1a };
const LAYER = { name: 0x0a, feature: 0x12, key: 0x1a, value: 0x22, extent: 0x28, version: 0x78 };
const FEATURE = { tags: 0x12, type: 0x18, geometry: 0x22 };
const COUNT = { name: "", type: "int64" } as const;

const [layer, tags, count] = [0, 1, 2].map(() => new ByteWriter());

/** `keys` names the properties of the features' bodies, and then the count. */
export function writeVectorTile(out: ByteWriter, draft: Draft, name: string, keys: readonly string[]): void {
  const { heap } = draft.bodies;
  const values = new BytesTable();
  const tag = (key: number, view: DataView, start: number, end: number): void => {
    tags.varint(key);
    tags.varint(values.numberOf(view, start, end, true));
  };
  layer.length = 0;
  layer.byte(LAYER.version);
  layer.byte(2);
  layer.byte(LAYER.name);
  layer.text(name);
  // Small shapes are drawn over large ones, and full cells over sparse ones.
  const features = draft.features.sort(
    (a, b) => b.size - a.size || a.weight - b.weight || a.cell - b.cell || a.lot - b.lot,
  );
  const reader = new ByteReader(heap.bytes, 0);
  const skipSized = (): number => {
    const length = reader.varint();
    reader.at += length;
    return reader.at - length;
  };
  for (const { weight, start } of features) {
    for (reader.at = start; reader.varint() !== 0; ) skipSized();
    tags.length = count.length = 0;
    for (let key = 0; key < keys.length - 1; key++) {
      const from = skipSized();
      if (from < reader.at) tag(key, heap.view, from, reader.at);
    }
    if (weight > 1) {
      writeValue(count, weight, COUNT);
      tag(keys.length - 1, count.heap.view, 1, count.length);
    }
    reader.at = start;
    for (let type = reader.varint(); type !== 0; type = reader.varint()) {
      const from = reader.at;
      skipSized();
      layer.byte(LAYER.feature);
      layer.varint((tags.length > 0 ? 1 + varintBytes(tags.length) + tags.length : 0) + 3 + reader.at - from);
      if (tags.length > 0) {
        layer.byte(FEATURE.tags);
        layer.sized(tags.heap, 0, tags.length);
      }
      layer.byte(FEATURE.type);
      layer.byte(type);
      layer.byte(FEATURE.geometry);
      layer.copy(heap, from, reader.at);
    }
  }
  for (const key of keys) {
    layer.byte(LAYER.key);
    layer.text(key);
  }
  const distinct = values.keys(false);
  for (let i = 0; i < distinct.length; i++) {
    layer.byte(LAYER.value);
    layer.sized(distinct.heap, distinct.starts[i], distinct.ends[i]);
  }
  layer.byte(LAYER.extent);
  layer.varint(EXTENT);
  out.byte(TILE.layer);
  out.sized(layer.heap, 0, layer.length);
}
