/** `geoshard sql` with no query, on a terminal: statements one after another on the same cluster. */
import { appendFileSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join } from "node:path";
import { type CompleterResult, createInterface } from "node:readline";
import type { Dataset, Geoshard } from "../../client/index.js";
import { isFinished, onOneLine } from "../../client/statements.js";
import { type Names, suggestionsAt } from "../../core/completion.js";
import { asGeoshardError, GeoshardError } from "../../core/errors.js";
import { calledFunctions } from "../../core/functions/catalog/families.js";
import { VERSION } from "../../core/version.js";
import { timeText } from "../../core/words.js";
import { printableMessage } from "../terminal/table.js";
import type { Session } from "./session.js";

const MOST_HISTORY = 1000;
const KEYWORDS =
  "select from where group order having limit join create table insert drop copy explain describe distinct";
const HELP = `End a statement with a semicolon. Tab completes names, and Ctrl-C cancels.
  \\d        list the tables
  \\d NAME   show a table's columns
  \\q        leave, as Ctrl-D does
`;

type Tables = Readonly<Record<string, Dataset>>;

export interface Shell {
  readonly tables: Tables;
  /** For each statement, in seconds. */
  readonly timeout?: number;
  run(script: string, session: Session): Promise<void>;
}

export async function runShell(session: Session, { tables, timeout, run }: Shell): Promise<void> {
  const { geo, note, print } = session;
  await print(`geoshard ${VERSION}. End a statement with a semicolon, or type \\? for help.\n`);
  const file = join(process.env.XDG_STATE_HOME || join(homedir(), ".local", "state"), "geoshard", "history");
  const history = readHistory(file);
  let names: Promise<Names> | undefined;
  let lines: string[] = [];
  let running: AbortController | undefined;
  const known = (): Promise<Names> => {
    names ??= namesOf(geo, tables);
    return names;
  };
  const input = createInterface({
    input: process.stdin,
    output: process.stdout,
    history,
    historySize: MOST_HISTORY,
    completer: (line: string, done: (error: null, result: CompleterResult) => void) =>
      void known().then((own) =>
        done(null, completions([...lines, line].join("\n"), input.line.slice(line.length), own)),
      ),
  });
  let isOpen = true;
  const prompt = (): void => {
    input.setPrompt(lines.length > 0 ? "       …> " : "geoshard> ");
    if (isOpen) input.prompt();
  };
  input.on("close", () => {
    isOpen = false;
  });
  input.on("SIGINT", () => {
    if (running) return running.abort(new GeoshardError("cancelled", "Cancelled."));
    input.write(null, { ctrl: true, name: "e" });
    input.write(null, { ctrl: true, name: "u" });
    process.stdout.write("^C\n");
    lines = [];
    prompt();
  });
  session.run.signal?.addEventListener("abort", () => {
    running?.abort(session.run.signal?.reason);
    input.close();
  });

  async function execute(script: string): Promise<void> {
    const abort = new AbortController();
    running = abort;
    const late = new GeoshardError("deadline", `The statement was cancelled after ${timeout} s, its --timeout.`);
    const timer = timeout ? setTimeout(() => abort.abort(late), timeout * 1000) : undefined;
    const started = performance.now();
    try {
      await run(script, session.next(abort.signal));
      note(`Time: ${timeText(performance.now() - started)}\n`);
    } catch (error) {
      note(`${printableMessage(asGeoshardError(error).message)}\n`);
    }
    clearTimeout(timer);
    running = undefined;
    if (/\b(create|drop|insert)\b/i.test(script)) names = undefined;
  }

  prompt();
  for await (const line of input) {
    const [, command, argument] =
      (lines.length === 0 && /^\s*(\\\S*|quit|exit|help)(?:\s+(.*?))?[\s;]*$/.exec(line)) || [];
    if (/^(\\q|quit|exit)/.test(command ?? "")) break;
    if (command === "\\d" && argument) await execute(`describe ${argument}`);
    else if (command === "\\d")
      await print((await known()).tables.map(({ name }) => `${printableMessage(name)}\n`).join("") || "No tables.\n");
    else if (command) await print(HELP);
    else if (lines.length > 0 || line.trim() !== "") lines.push(line);
    const script = lines.join("\n");
    if (isFinished(script)) {
      // A statement of several lines comes back as one.
      const whole = onOneLine(script);
      if (whole && lines.length > 1) history.splice(0, lines.filter((own) => own.trim() !== "").length, whole);
      remember(file, whole ? [whole] : lines);
      lines = [];
      await execute(script);
    }
    prompt();
  }
  input.close();
  session.run.signal?.throwIfAborted();
}

/** What cannot be read has no names to offer. */
async function namesOf(geo: Geoshard, tables: Tables): Promise<Names> {
  const given = Object.entries(tables).map(async ([name, table]) => {
    const described = geo.sql("describe own", { tables: { own: table } }).collect({ onWarning() {} });
    return { name, columns: (await described.catch(() => [])).map(({ column, type }) => ({ name: column, type })) };
  });
  const stored = (await geo.list().catch(() => [])).map(({ name, fields }) => ({ name, columns: fields }));
  return {
    tables: [...(await Promise.all(given)), ...stored],
    functions: calledFunctions().map(([name]) => ({ name })),
  };
}

function completions(before: string, after: string, names: Names): CompleterResult {
  const { from, suggestions } = suggestionsAt(before + after, before.length, names);
  const typed = before.slice(from);
  const isAnything = suggestions.some(({ kind }) => kind === "function");
  const keywords = isAnything ? KEYWORDS.split(" ").map((name) => ({ name, text: name })) : [];
  const found = [...suggestions, ...keywords].filter(({ name }) => name.toLowerCase().startsWith(typed.toLowerCase()));
  const texts = found.map(({ name, text }) =>
    printableMessage(text === name ? typed + name.slice(typed.length) : text),
  );
  return [[...new Set(texts)], typed];
}

/** Newest first. A history that cannot be read or written is done without. */
function readHistory(file: string): string[] {
  try {
    const all = readFileSync(file, "utf8").split("\n").filter(Boolean);
    if (all.length > MOST_HISTORY * 2) writeFileSync(file, `${all.slice(-MOST_HISTORY).join("\n")}\n`);
    return all.slice(-MOST_HISTORY).reverse();
  } catch {
    return [];
  }
}

function remember(file: string, lines: readonly string[]): void {
  try {
    mkdirSync(dirname(file), { recursive: true });
    appendFileSync(file, `${lines.join("\n")}\n`, { mode: 0o600 });
  } catch {
    // As in readHistory.
  }
}
