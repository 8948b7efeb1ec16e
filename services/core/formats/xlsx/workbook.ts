/** The parts of an Excel workbook that its sheets refer to: their names, the shared strings, and which styles are dates. */
import { GeoshardError } from "../../errors.js";
import { MAX_RECORD_BYTES } from "../contract/limits.js";
import { childOf, childrenOf, type Element, recordsOf } from "../xml/elements.js";
import type { Member } from "../zip/archive.js";

export interface Sheet {
  readonly name: string;
  readonly isHidden: boolean;
  readonly member: Member;
}

export type Style = "number" | "date" | "time" | "duration";

export interface Workbook {
  readonly sheets: readonly Sheet[];
  readonly strings: readonly string[];
  readonly styles: readonly Style[];
  /** Whether days count from 1904, as on old Macs. */
  readonly isFrom1904: boolean;
}

/** The formats that are built in, by their numbers. Those from 27 and from 50 are East Asian. */
const BUILT_IN: readonly (readonly [from: number, to: number, style: Style])[] = [
  [14, 17, "date"],
  [18, 21, "time"],
  [22, 22, "date"],
  [27, 31, "date"],
  [32, 35, "time"],
  [36, 36, "date"],
  [45, 45, "time"],
  [46, 46, "duration"],
  [47, 47, "time"],
  [50, 58, "date"],
];

/** A part that is held in memory. */
async function* elementsOf(
  file: string,
  member: Member | undefined,
  root: string,
  records: string[],
): AsyncGenerator<Element[]> {
  if (!member) return;
  const name = `${file}/${member.path}`;
  if (member.bytes > MAX_RECORD_BYTES) {
    throw new GeoshardError("bad-input", `${name} is over ${MAX_RECORD_BYTES >> 20} MiB. Save the sheet as CSV.`);
  }
  yield* recordsOf(name, member.contents(), { format: "a part of a workbook", roots: [root], records });
}

export async function readWorkbook(file: string, members: readonly Member[]): Promise<Workbook> {
  const byPath = new Map(members.map((member) => [member.path.toLowerCase(), member]));
  const all = async (member: Member | undefined, root: string, ...records: string[]): Promise<Element[]> => {
    const found: Element[][] = [];
    for await (const some of elementsOf(file, member, root, records)) found.push(some);
    return found.flat();
  };
  const relations = await all(byPath.get("xl/_rels/workbook.xml.rels"), "Relationships", "Relationship");
  const targetOf = (relation?: Element): Member | undefined =>
    byPath.get(
      relation?.attributes
        .get("Target")
        ?.replace(/^\/?(xl\/)?/, "xl/")
        .toLowerCase() ?? "",
    );
  const ofType = (type: string): Element[] =>
    relations.filter(({ attributes }) => attributes.get("Type")?.endsWith(`/${type}`));
  const worksheets = new Map(
    ofType("worksheet").map((relation) => [relation.attributes.get("Id"), targetOf(relation)]),
  );
  const book = await all(byPath.get("xl/workbook.xml"), "workbook", "sheet", "workbookPr");
  const strings: string[] = [];
  for await (const items of elementsOf(file, targetOf(ofType("sharedStrings")[0]), "sst", ["si"])) {
    for (const item of items) strings.push(richText(item));
  }
  return {
    sheets: book.flatMap(({ attributes }): Sheet[] => {
      const member = worksheets.get(attributes.get("id") ?? "");
      const isHidden = /hidden/i.test(attributes.get("state") ?? "");
      return member ? [{ name: attributes.get("name") ?? "", isHidden, member }] : [];
    }),
    strings,
    styles: stylesOf(await all(targetOf(ofType("styles")[0]), "styleSheet", "numFmts", "cellXfs")),
    isFrom1904: book.some(({ attributes }) => /^(1|true)$/.test(attributes.get("date1904") ?? "")),
  };
}

/** The text of a string and of its runs, without the notes on how to pronounce it. `_x000D_` stands for a character. */
export function richText(item: Element | undefined): string {
  const text = [item, ...childrenOf(item, "r")].map((run) => childOf(run, "t")?.text ?? "").join("");
  return text.replace(/_x([\dA-F]{4})_/g, (_, code: string) => String.fromCharCode(Number.parseInt(code, 16)));
}

function stylesOf(lists: readonly Element[]): Style[] {
  const codes = new Map(
    lists
      .flatMap((list) => childrenOf(list, "numFmt"))
      .map(({ attributes }) => [attributes.get("numFmtId"), attributes.get("formatCode")]),
  );
  return lists
    .flatMap((list) => childrenOf(list, "xf"))
    .map(({ attributes }) => {
      const id = attributes.get("numFmtId") ?? "0";
      const code = codes.get(id);
      return code
        ? styleOf(code)
        : (BUILT_IN.find(([from, to]) => Number(id) >= from && Number(id) <= to)?.[2] ?? "number");
    });
}

function styleOf(code: string): Style {
  const written = code.slice(0, 255).replace(/"[^"]*"|[\\_*]./g, "");
  if (/\[(h+|m+|s+)\]/i.test(written)) return "duration";
  const letters = written.replace(/\[[^\]]*\]|general|am\/pm/gi, "");
  if (/[yd]|mmm/i.test(letters)) return "date";
  return /[hs]/i.test(letters) ? "time" : "number";
}
