/** A PostgreSQL in WebAssembly, on a thread of its own. Nothing interrupts it, so a query is stopped by ending the thread. */
import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { DIST } from "../../../core/installation.js";
import type { Argument } from "../values/rows.js";
import { PgError } from "../wire/errors.js";
import {
  type Cell,
  cellsOf,
  columnsIn,
  int16,
  int32,
  message,
  messagesIn,
  type ResultColumn,
} from "../wire/messages.js";

const MOST_ROWS = 200_000;

export interface Answer {
  readonly parameters: number[];
  columns: ResultColumn[] | null;
  readonly rows: Cell[][];
}

export interface Question {
  readonly text: string;
  readonly args: readonly Argument[];
  /** Of the result. With none, it is only described. */
  readonly formats?: readonly number[];
  /** Where the text starts in what the client sent. */
  readonly offset?: number;
}

export class Embedded {
  private readonly worker = new Worker(new URL("driver/postgres/catalog/worker.js", DIST), {
    stdout: true,
    stderr: true,
  });
  private readonly ended = new AbortController();

  constructor() {
    const end = (): void => this.close(new PgError("XX000", "The system catalog failed. Try again."));
    this.worker.on("error", end).on("exit", end);
    for (const stream of [this.worker.stdout, this.worker.stderr]) stream.resume();
  }

  get isAlive(): boolean {
    return !this.ended.signal.aborted;
  }

  /** Statements of our own, with no parameters. */
  async run(text: string): Promise<void> {
    await this.exchange({ text, args: [] }, message("Q", text));
  }

  /** Statements of our own, with text as their parameters. Gives the rows as text. */
  async call(text: string, ...values: string[]): Promise<string[][]> {
    const args = values.map((value) => ({ type: 0, format: 0, bytes: Buffer.from(value) }));
    return (await this.ask({ text, args, formats: [] })).rows.map((row) => row.map(String));
  }

  ask(question: Question): Promise<Answer> {
    const { text, args, formats } = question;
    const codes = (list: readonly number[]): Buffer => Buffer.concat([list.length, ...list].map(int16));
    const parse = message("P", "", text, int16(args.length), Buffer.concat(args.map(({ type }) => int32(type))));
    const bind = (): Buffer =>
      message(
        "B",
        "",
        "",
        codes(args.map(({ format }) => format)),
        cellsOf(args.map(({ bytes }) => bytes)),
        codes(formats ?? []),
      );
    const rest = formats ? [bind(), message("E", "", int32(MOST_ROWS))] : [message("D", "S")];
    return this.exchange(question, Buffer.concat([parse, ...rest, message("S")]));
  }

  close(reason: unknown): void {
    this.ended.abort(reason);
    void this.worker.terminate();
  }

  private async exchange({ text, offset }: Question, messages: Buffer): Promise<Answer> {
    const { signal } = this.ended;
    this.worker.postMessage(new Uint8Array(messages));
    const [bytes] = await once(this.worker, "message", { signal }).catch(() => Promise.reject(signal.reason));
    const answer: Answer = { parameters: [], columns: null, rows: [] };
    for (const [type, fields] of messagesIn(bytes)) {
      if (type === "t") answer.parameters.push(...fields.list(() => fields.int32()));
      else if (type === "T") answer.columns = columnsIn(fields);
      else if (type === "D") answer.rows.push(fields.list(() => fields.value()));
      else if (type === "s")
        throw new PgError("54000", `A query of the system catalog gives at most ${MOST_ROWS} rows.`);
      else if (type === "E") {
        const parts = new Map<string, string>();
        for (let key = fields.letter(); key !== "\0"; key = fields.letter()) parts.set(key, fields.text());
        const position = Number(parts.get("P") ?? 0);
        const start =
          offset !== undefined && position > 0 ? offset + [...text].slice(0, position - 1).join("").length : undefined;
        throw new PgError(parts.get("C") ?? "XX000", parts.get("M") ?? "", start);
      }
    }
    return answer;
  }
}
