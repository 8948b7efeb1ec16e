/** `functions`: the reference of SQL's functions, which needs no cluster. */

import type { Command } from "commander";
import { usageError } from "../../core/errors.js";
import type { Entry, Signature } from "../../core/functions/entry.js";
import { shown } from "../../core/words.js";
import { example } from "../session/flags.js";
import { writeOut } from "../terminal/stdout.js";

const WIDTH = 100;

type Catalog = typeof import("../../core/functions/catalog/families.js");

export function addFunctionsCommand(program: Command): void {
  const command = program
    .command("functions [WORD]")
    .description("list SQL's functions, or describe those that have a word in their name, description or family")
    .option("--json", "print JSON");
  example(command, "functions", "functions buffer").action(
    async (word: string | undefined, flags: { json?: boolean }) => {
      const catalog = await import("../../core/functions/catalog/families.js");
      const found = matching(catalog, word ?? "");
      if (flags.json)
        return writeOut(
          `${JSON.stringify(
            found.map((one) => dataOf(catalog, one)),
            null,
            2,
          )}\n`,
        );
      await writeOut(word === undefined ? overview(catalog) : found.map((one) => details(catalog, one)).join("\n"));
    },
  );
}

interface Found {
  readonly family: string;
  readonly entry: Entry<Signature>;
}

/** A function of exactly that name is shown alone. Otherwise those with the word in their names come first. */
function matching({ FAMILIES, namesOf, nearestFunction }: Catalog, word: string): Found[] {
  const all = Object.entries(FAMILIES).flatMap(([family, entries]) => entries.map((entry) => ({ family, entry })));
  const wanted = word.toLowerCase();
  const named = (test: (name: string) => boolean): Found[] =>
    all.filter(({ entry }) => namesOf(entry).some((name) => test(name.toLowerCase())));
  const exact = named((name) => name === wanted);
  const described = all.filter(({ family, entry }) => `${family} ${entry.description}`.toLowerCase().includes(wanted));
  const found = exact.length > 0 ? exact : [...new Set([...named((name) => name.includes(wanted)), ...described])];
  if (found.length > 0) return found;
  const near = nearestFunction(word);
  throw usageError(
    `No function has the word ${shown(word)}. ${near ? `Did you mean ${near}?` : "Leave it out to list them all."}`,
  );
}

function dataOf({ signaturesOf }: Catalog, { family, entry }: Found): object {
  const { name, aliases = [], description, example } = entry;
  return {
    name,
    aliases,
    family,
    description,
    signatures: signaturesOf(entry),
    example: { sql: example[0], result: example[1] },
  };
}

function details({ signaturesOf }: Catalog, { family, entry }: Found): string {
  const { name, aliases = [], description, example } = entry;
  const lines = [
    ...signaturesOf(entry).map((signature) => `${name}${/^\w+$/.test(name) ? "" : " "}${signature}`),
    `  ${description}`,
    `  ${family}${aliases.length > 0 ? `. Also called ${aliases.join(", ")}` : ""}.`,
    `  Example: ${example[0]} → ${example[1]}`,
  ];
  return `${lines.join("\n")}\n`;
}

function overview({ FAMILIES }: Catalog): string {
  const sections = Object.entries(FAMILIES).map(([family, entries]) => {
    const lines = [" "];
    for (const name of new Set(entries.map((entry) => entry.name))) {
      if (lines[lines.length - 1].length + name.length + 2 > WIDTH) lines.push(" ");
      lines[lines.length - 1] += ` ${name},`;
    }
    return `${family}\n${lines.join("\n").slice(0, -1)}\n`;
  });
  return `${sections.join("\n")}\nFor signatures and an example, run: geoshard functions NAME\n`;
}
