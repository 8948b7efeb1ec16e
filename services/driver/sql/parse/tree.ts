/** Reads the parser's tree, in which a node is an object with one key, and a zero, false or empty member is left out. */
import type { Node } from "libpg-query";

type KeysOf<T> = T extends unknown ? keyof T : never;
export type NodeKind = KeysOf<Node>;
export type Body<Kind extends NodeKind> = Extract<Node, Record<Kind, unknown>>[Kind];

export function kindOf(node: Node): string {
  return Object.keys(node)[0];
}

/** The node's members, if it is of this kind. */
export function bodyOf<Kind extends NodeKind>(node: Node | undefined, kind: Kind): Body<Kind> | undefined {
  return node && kind in node ? (node as Extract<Node, Record<Kind, unknown>>)[kind] : undefined;
}

/** For a list in which the grammar allows one kind. */
export function bodiesOf<Kind extends NodeKind>(nodes: readonly Node[] | undefined, kind: Kind): Body<Kind>[] {
  return (nodes ?? []).map((node) => required(bodyOf(node, kind)));
}

/** A member that the grammar always sets. */
export function required<T>(member: T | undefined): T {
  if (member === undefined) throw new Error("The parser's tree lacks a part that it must have.");
  return member;
}

export function stringsOf(nodes: readonly Node[] | undefined): string[] {
  return bodiesOf(nodes, "String").map(({ sval = "" }) => sval);
}

export function itemsOf(node: Node | undefined): Node[] {
  return bodyOf(node, "List")?.items ?? [];
}

/** The value of a constant that is a small whole number. */
export function integerOf(node: Node | undefined): number | undefined {
  const integer = bodyOf(node, "A_Const")?.ival;
  return integer && (integer.ival ?? 0);
}

export function isStar(node: Node | undefined): boolean {
  return bodyOf(bodyOf(node, "ColumnRef")?.fields?.at(-1), "A_Star") !== undefined;
}

/** The location of a node, or else of the first part of it that has one. */
export function locationOf(part: unknown): number | undefined {
  if (typeof part !== "object" || part === null) return undefined;
  if ("location" in part && typeof part.location === "number" && part.location >= 0) return part.location;
  for (const member of Object.values(part)) {
    const location = locationOf(member);
    if (location !== undefined) return location;
  }
  return undefined;
}

/** Equal for two nodes that are written alike. */
export function syntaxKey(node: Node): string {
  return JSON.stringify(node, (key, value) => (/location$|list_(start|end)$/.test(key) ? undefined : value));
}
