/** Writes docs/functions.md from the functions' entries: `npx tsx scripts/describe-functions.ts`. */
import { writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { FAMILIES, namesOf, signaturesOf } from "../services/core/functions/catalog/families.js";
import type { Entry, Signature } from "../services/core/functions/entry.js";

export const PAGE = fileURLToPath(new URL("../docs/functions.md", import.meta.url));

const OPENING = `# Functions

The functions and operators of [SQL](sql.md), which the command's flags and the SDK's methods take too. Names may be in
any letter case. A null argument gives a null, unless a description says otherwise. Numbers widen to fit a signature,
and so does a date to a timestamp. The \`any\` arguments of a call share one type, which is also that of an \`any\`
result. Where a signature shows no result, that follows from the arguments. A parameter with a name may be given by it,
as in \`ST_Subdivide(geometry, maxvertices => 64)\`. Each example's result is shown as text, with commas between its rows.
\`geoshard functions WORD\` searches these entries, and [Recipes](recipes.md) puts them to work.

This page is written from the code by \`npx tsx scripts/describe-functions.ts\`.
`;

const code = (text: string): string => `\`${text}\``;

function rowOf(entry: Entry<Signature>): string {
  const { description, example } = entry;
  const cells = [
    namesOf(entry).map(code).join("<br>"),
    signaturesOf(entry).join("<br>"),
    description,
    `${code(example[0])} → ${code(example[1])}`,
  ];
  return `| ${cells.map((cell) => cell.replaceAll("|", "\\|")).join(" | ")} |\n`;
}

export function functionsPage(): string {
  const head = "| Name | Signatures | Description | Example |\n| --- | --- | --- | --- |\n";
  const sections = Object.entries(FAMILIES).map(
    ([title, entries]) => `## ${title}\n\n${head}${entries.map(rowOf).join("")}`,
  );
  return [OPENING, ...sections].join("\n");
}

if (process.argv[1] === fileURLToPath(import.meta.url)) writeFileSync(PAGE, functionsPage());
