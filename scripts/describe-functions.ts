/** Writes docs/functions.md from the functions' entries: `npx tsx scripts/describe-functions.ts`. */
import { writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { AGGREGATE_FUNCTIONS } from "../services/core/functions/aggregates/resolve.js";
import { SCALAR_FAMILIES } from "../services/core/functions/catalog/functions.js";
import type { Entry, Signature } from "../services/core/functions/entry.js";
import { signatureText } from "../services/core/functions/typing/overload.js";
import { typeText } from "../services/core/functions/typing/types.js";
import { WINDOW_FUNCTIONS } from "../services/core/functions/window/resolve.js";

export const PAGE = fileURLToPath(new URL("../docs/functions.md", import.meta.url));

export const FAMILIES: Readonly<Record<string, readonly Entry<Signature>[]>> = {
  ...SCALAR_FAMILIES,
  Aggregates: AGGREGATE_FUNCTIONS,
  "Window functions": WINDOW_FUNCTIONS,
};

const OPENING = `# Functions

The functions and operators of [SQL](sql.md), which the command's flags and the SDK's methods take too. Names may be in
any letter case. A null argument gives a null, unless a description says otherwise. Numbers widen to fit a signature,
and so does a date to a timestamp. The \`any\` arguments of a call share one type, which is also that of an \`any\`
result. Where a signature shows no result, that follows from the arguments. Each example's result is shown as text,
with commas between its rows.

This page is written from the code by \`npx tsx scripts/describe-functions.ts\`.
`;

const code = (text: string): string => `\`${text}\``;

function signatureOf(signature: Signature): string {
  const { result } = signature;
  if (typeof result === "function") return signatureText(signature);
  return `${signatureText(signature)} → ${result === "any" ? result : typeText(result)}`;
}

function rowOf({ name, aliases = [], description, example, overloads }: Entry<Signature>): string {
  const cells = [
    [name, ...aliases].map(code).join("<br>"),
    [...new Set(overloads.map(signatureOf))].join("<br>"),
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
