/** Puts lists, maps and structs together again from their leaves, by Dremel's repetition and definition levels. */
import { BATCH_ROWS } from "../../columns/batch.js";
import type { Field } from "../../columns/schema.js";
import type { Chunk, Page } from "../columnar/table.js";
import { BadCell, type ColumnType, mapOf, member, memberField } from "../columnar/types.js";
import type { Cell } from "../columnar/values.js";
import { Entries } from "./entries.js";
import type { LeafChunk } from "./pages.js";
import { leafType, leavesOf, type Node } from "./schema.js";

/** Gives the next cell on each call. */
type Cursor = () => Cell;

type EntriesOf = (leaf: Node) => Entries;

/** A nested column of one row group. Its pages are only runs of rows, since each leaf has pages of its own. */
export class NestedChunk implements Chunk {
  readonly borders = [0];
  private readonly leaves: Map<Node, LeafChunk>;
  private walk: { readonly entries: Entries[]; readonly next: Cursor; row: number } | undefined;

  constructor(
    private readonly node: Node,
    private readonly rows: number,
    open: (leaf: Node) => LeafChunk,
  ) {
    this.leaves = new Map(leavesOf(node).map((leaf) => [leaf, open(leaf)]));
  }

  async prepare(from: number, to: number): Promise<void> {
    const { borders, rows } = this;
    await Promise.all(Array.from(this.leaves.values(), (leaf) => leaf.prepare(from, to)));
    while (borders[borders.length - 1] < to) borders.push(Math.min(rows, borders.length * BATCH_ROWS));
  }

  page(index: number): Page {
    const [first, end] = this.borders.slice(index, index + 2);
    const at = (row: number): Cell => this.cell(first + row);
    return { values: { storage: "cells", count: end - first, at }, slots: null, isDictionary: false };
  }

  private cell(row: number): Cell {
    this.walk ??= this.start();
    const { walk } = this;
    if (row !== walk.row) for (const entries of walk.entries) entries.seek(walk.row, row);
    const cell = walk.next();
    walk.row = row + 1;
    let bad: BadCell | null = null;
    for (const entries of walk.entries) {
      bad ??= entries.bad;
      entries.bad = null;
    }
    if (bad) throw bad;
    return cell;
  }

  private start(): NonNullable<NestedChunk["walk"]> {
    const entries: Entries[] = [];
    for (const [leaf, chunk] of this.leaves) entries[leaf.chunk] = new Entries(chunk);
    const entriesOf: EntriesOf = (leaf) => entries[leaf.chunk];
    const { node } = this;
    const own = nestedCursor(node, entriesOf);
    // A field of a struct is null wherever the struct is.
    const least = node.definition - (node.element.repetition_type === "REQUIRED" ? 0 : 1);
    const isAbsent = absence(node, entriesOf, least);
    return {
      entries: leavesOf(node).map(entriesOf),
      next: least > 0 ? () => (isAbsent() ? null : own()) : own,
      row: 0,
    };
  }
}

/** Tells whether the next occurrence is defined to less than this level, and passes over it if so. */
function absence(node: Node, entriesOf: EntriesOf, level: number): () => boolean {
  const leaves = leavesOf(node).map(entriesOf);
  return () => {
    if (leaves[0].definition() >= level) return false;
    for (const leaf of leaves) leaf.take();
    return true;
  };
}

function nestedCursor(node: Node, entriesOf: EntriesOf, content = contentOf(node, entriesOf)): Cursor {
  const { repetition_type: repetition } = node.element;
  if (repetition === "REQUIRED") return content;
  const isAbsent = absence(node, entriesOf, node.definition);
  if (repetition !== "REPEATED") return () => (isAbsent() ? null : content());
  const first = entriesOf(leavesOf(node)[0]);
  return () => {
    const items: Cell[] = [];
    if (isAbsent()) return items;
    do items.push(content());
    while (first.repetition() === node.repetition);
    return items;
  };
}

/** In the two-level lists of old writers, the repeated node is itself the element. */
export function kindOf({ element, children }: Node): "leaf" | "map" | "list" | "two-level list" | "struct" {
  if (children.length === 0) return "leaf";
  const [inner] = children;
  if (children.length > 1 || inner.element.repetition_type !== "REPEATED") return "struct";
  const kind = element.logical_type?.type ?? element.converted_type;
  if (kind === "MAP" || kind === "MAP_KEY_VALUE") return "map";
  if (kind !== "LIST") return "struct";
  const { name } = inner.element;
  return inner.children.length === 1 && name !== "array" && name !== `${element.name}_tuple`
    ? "list"
    : "two-level list";
}

/** Reads one occurrence of a node that is known to be present. */
function contentOf(node: Node, entriesOf: EntriesOf): Cursor {
  const kind = kindOf(node);
  if (kind === "leaf") {
    const entries = entriesOf(node);
    const convert = member(leafType(node.element));
    return () => {
      try {
        return convert(entries.take());
      } catch (error) {
        if (!(error instanceof BadCell)) throw error;
        entries.bad ??= error;
        return null;
      }
    };
  }
  const [inner] = node.children;
  if (kind === "map") {
    const entries = nestedCursor(inner, entriesOf);
    return () => mapOf(entries());
  }
  if (kind === "list") return nestedCursor(inner, entriesOf, nestedCursor(inner.children[0], entriesOf));
  if (kind === "two-level list") return nestedCursor(inner, entriesOf);
  const fields = node.children.map((child) => ({ name: child.element.name, next: nestedCursor(child, entriesOf) }));
  return () => {
    const struct = new Map<string, Cell>();
    for (const { name, next } of fields) struct.set(name, next());
    return struct;
  };
}

/** The type of what `nestedCursor` gives. */
export function shapeOf(node: Node, typeOf: (leaf: Node) => ColumnType): Field {
  const { name, repetition_type: repetition } = node.element;
  const kind = kindOf(node);
  const [inner] = node.children;
  const of = (child: Node): Field => shapeOf(child, typeOf);
  const content = (): Field => {
    if (kind === "leaf") return memberField(name, typeOf(node));
    if (kind === "list") return { name, type: "list", children: [of(inner.children[0])] };
    if (kind === "two-level list") return { ...of(inner), name };
    if (kind === "struct") return { name, type: "struct", children: node.children.map(of) };
    const [key = NOTHING, value = NOTHING] = inner.children.map(of);
    return { name, type: "map", children: [key, value] };
  };
  return repetition === "REPEATED" ? { name, type: "list", children: [content()] } : content();
}

const NOTHING: Field = { name: "value", type: "null" };
