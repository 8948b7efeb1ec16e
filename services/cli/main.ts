#!/usr/bin/env node
import { Command, CommanderError, Help } from "commander";
import { adviseAs } from "../client/reader.js";
import { asGeoshardError, systemCode } from "../core/errors.js";
import { VERSION } from "../core/version.js";
import { printable } from "../core/words.js";
import { addCatalogCommands } from "./commands/catalog.js";
import { addFunctionsCommand } from "./commands/functions.js";
import { addSearchCommands } from "./commands/search.js";
import { addServiceCommands } from "./commands/services.js";
import { addSqlCommand } from "./commands/sql.js";
import { addUiCommand } from "./commands/ui.js";
import { addConnectionFlags, Interrupted } from "./session/session.js";
import { writeOut } from "./terminal/stdout.js";
import { printableMessage } from "./terminal/table.js";

/** The help and the version, which are printed by a call that cannot wait. */
const written: Promise<void>[] = [];

function commandsFirst(command: Command, helper: Help): string {
  const sections = Help.prototype.formatHelp.call(helper, command, helper).split("\n\n");
  const commands = sections.findIndex((section) => section.startsWith("Commands:"));
  if (commands > 2) sections.splice(2, 0, ...sections.splice(commands, 1));
  return `${sections.map((section) => section.trimEnd()).join("\n\n")}\n`;
}

const program = new Command("geoshard")
  .description("Spatial SQL over files and stored datasets, on one machine or many.")
  .version(VERSION)
  .configureHelp({ showGlobalOptions: true, formatHelp: commandsFirst })
  .configureOutput({
    writeOut: (text) => void written.push(writeOut(text)),
    outputError: (text, write) => write(text.replace(/^error:/, "geoshard:").replace(/[^\n]+/g, printable)),
  })
  .exitOverride();

// A closed pipe is seen by whoever is writing, through the write's callback.
for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});

function exitStatus(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  if (error instanceof Interrupted) return error.status;
  if (systemCode(error) === "EPIPE") return 0;
  const { code, message } = asGeoshardError(error);
  process.stderr.write(`geoshard: ${printableMessage(message)}\n`);
  return code === "usage" ? 2 : 1;
}

async function main(): Promise<void> {
  adviseAs("command");
  addConnectionFlags(program);
  for (const add of [
    addSqlCommand,
    addUiCommand,
    addFunctionsCommand,
    addSearchCommands,
    addCatalogCommands,
    addServiceCommands,
  ])
    add(program);
  await program.parseAsync().finally(() => Promise.all(written));
}

// A bundle is a script, which cannot await at its top level.
main().catch((error: unknown) => {
  process.exitCode = exitStatus(error);
});
