/**
 * A partition is a block whose rows are in the order of its local R-tree, and that tree's nodes. It has the same bytes
 * in the store, in a shuffle and in memory, all little-endian.
 *
 *   0   u32  magic "GSPT"
 *   4   u32  format version
 *   8   u32  entries in a node
 *   12  u32  rows that have a place; those with a null or empty geometry follow them
 *   16       the block
 *       f64  nodes, to the end: minX minY maxX maxY each, leaves first and the root last
 */

import { type Field, GEOMETRY, mainGeometry } from "../columns/schema.js";
import { GeoshardError } from "../errors.js";
import { openTree, type PackedTree } from "../index/packed-tree.js";
import { Block } from "../rows/block.js";

const MAGIC = 0x54505347;
const VERSION = 1;
const HEADER = 16;

/** A block whose first rows are the items of its local R-tree, in order. The others have no place. */
export interface Partition {
  readonly block: Block;
  readonly tree: PackedTree;
}

/** The fields of a partition's block, in which the main geometry goes by the name whose boxes a block carries. */
export function partitionFields(fields: readonly Field[]): Field[] {
  const main = mainGeometry(fields);
  return fields.map((field, i) => (i === main ? { ...field, name: GEOMETRY } : field));
}

export function encodePartition({ block, tree }: Partition): Uint8Array[] {
  const header = new Uint32Array([MAGIC, VERSION, tree.nodeSize, tree.count]);
  const { buffer, byteOffset, byteLength } = tree.nodes;
  return [new Uint8Array(header.buffer), block.bytes, new Uint8Array(buffer, byteOffset, byteLength)];
}

/** Opens a partition in place. The bytes must be aligned to 8. */
export function openPartition(fields: readonly Field[], bytes: Uint8Array): Partition {
  const [magic, version, nodeSize, placed] = new Uint32Array(bytes.buffer, bytes.byteOffset, HEADER / 4);
  if (magic !== MAGIC || version !== VERSION) {
    const found = magic === MAGIC ? `has format version ${version}` : `starts with 0x${magic.toString(16)}`;
    throw new GeoshardError("damaged", `A partition ${found}, where "GSPT" and version ${VERSION} were expected.`);
  }
  const block = new Block(partitionFields(fields), bytes.subarray(HEADER));
  const nodesAt = HEADER + block.bytes.length;
  const nodes = new Float64Array(bytes.buffer, bytes.byteOffset + nodesAt, (bytes.length - nodesAt) / 8);
  return { block, tree: openTree(block.boxes, block.stride === 4 ? 4 : 2, placed, nodeSize, nodes) };
}

/** Moves the partition's rows later in the order of their dataset, in place. */
export function shiftOrdinals(bytes: Uint8Array, by: number): void {
  const { ordinals } = new Block([], bytes.subarray(HEADER));
  for (let i = 0; i < ordinals.length; i++) ordinals[i] += by;
}
