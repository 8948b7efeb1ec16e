/** The workbench: an editor, the rows of its last result, and a map. It is made once, and keeps its state between views. */
import { sqlName } from "../../../services/core/completion.js";
import type { FunctionView, ResultView, RunNews, TablesView, TableView } from "../../../services/core/map/data.js";
import { counted, timeText } from "../../../services/core/words.js";
import { button, el, fill, link } from "../../dom.js";
import { complain, get, isAbandoned } from "../api.js";
import { meter } from "../parts.js";
import { completion } from "./completion.js";
import { Editor } from "./editor.js";
import { queryHistory } from "./history.js";
import { Layers } from "./layers.js";
import { resultTable } from "./result-table.js";
import { download, hold, runSql } from "./results.js";
import { hasGeometry, tableList } from "./table-list.js";
import "./workbench.css";

const FORMATS = { CSV: "csv", GeoJSON: "geojson", GeoParquet: "parquet", PMTiles: "pmtiles" };
const RUN_KEYS = /Mac|iP/.test(navigator.platform) ? "⌘ Enter" : "Ctrl+Enter";

let workbench: Workbench | undefined;

/** `linked` is the query of a link. It is only shown, since any site can make a link. */
export async function showWorkbench(main: HTMLElement, signal: AbortSignal, linked?: string): Promise<void> {
  const listed = await get<TablesView>("tables", {}, signal);
  const isNew = !workbench;
  workbench ??= new Workbench();
  fill(main, workbench.element);
  await workbench.show(listed.tables, linked, isNew ? listed.opening : []);
}

class Workbench {
  private readonly known = { tables: [] as readonly TableView[], functions: [] as readonly FunctionView[] };
  private readonly host = el("div.editor");
  private readonly editor = new Editor(this.host, completion(this.known), () => this.run());
  private readonly history = queryHistory((sql) => this.edit(sql));
  private readonly layers = new Layers();
  private readonly tables = el("div");
  private readonly status = Object.assign(el("div.status"), { role: "status" });
  private readonly output = el(
    "div.output",
    el("p.hint.soft", `Write a query and press ${RUN_KEYS}. Its rows appear here, and on the map.`),
  );
  private readonly runButton = Object.assign(
    button("Run", () => this.run()),
    { className: "primary", title: RUN_KEYS },
  );
  private readonly cancelButton = Object.assign(
    button("Cancel", () => this.running?.abort()),
    { hidden: true },
  );
  private running: AbortController | undefined;
  private letGo = (): void => {};
  readonly element = el(
    "div.workbench",
    el("aside", this.layers.cards, el("section", el("h3", "Tables"), this.tables), this.history.element),
    el(
      "div.query",
      this.host,
      el(
        "div.bar",
        this.runButton,
        this.cancelButton,
        button("Copy link", () => this.share()),
      ),
    ),
    this.layers.element,
    el("div.results", this.status, this.output),
  );

  constructor() {
    get<FunctionView[]>("functions", {}).then((functions) => Object.assign(this.known, { functions }), complain);
  }

  async show(tables: readonly TableView[], linked: string | undefined, opening: readonly string[]): Promise<void> {
    this.list(tables);
    if (linked !== undefined) this.edit(linked);
    (await this.layers.open())?.map.resize();
    const [first, ...others] =
      linked === undefined ? opening.flatMap((name) => tables.find((table) => table.name === name) ?? []) : [];
    if (!first) return;
    this.edit(everything(first));
    for (const table of others.filter(hasGeometry).reverse()) await this.addLayer(table).catch(complain);
    await this.run();
  }

  private edit(sql: string): void {
    if (sql !== this.editor.text) this.editor.text = sql;
    this.editor.focus();
  }

  private list(tables: readonly TableView[]): void {
    if (this.tables.hasChildNodes() && JSON.stringify(tables) === JSON.stringify(this.known.tables)) return;
    this.known.tables = tables;
    const query = (table: TableView): void => {
      this.edit(`${everything(table)} limit 1000`);
      void this.run();
    };
    const addLayer = (table: TableView): void => void this.addLayer(table).catch(complain);
    fill(this.tables, tableList(tables, { query, addLayer, insert: (text) => this.editor.insert(text) }));
  }

  private async addLayer(table: TableView): Promise<void> {
    if (table.isStored) return this.layers.addDataset(table.name);
    const { result, error } = await runSql(everything(table), new AbortController().signal);
    if (!result) throw new Error(error?.message);
    if (result.warnings.length > 0) complain(result.warnings.join(" "));
    await this.layers.addResult(result, table.name, true);
  }

  /** The address holds the query, whether or not the browser lets the page copy it. */
  private share(): void {
    this.link();
    navigator.clipboard?.writeText(location.href).catch(complain);
  }

  private link(): void {
    history.replaceState(null, "", `#sql/${encodeURIComponent(this.editor.text.replace(/\p{Surrogate}/gu, "\ufffd"))}`);
  }

  private async run(): Promise<void> {
    const { sql, offset } = this.editor.chosen;
    if (this.running || sql.trim() === "") return;
    const { text } = this.editor;
    this.running = new AbortController();
    const { signal } = this.running;
    [this.runButton.disabled, this.cancelButton.hidden] = [true, false];
    this.editor.mark(null);
    this.history.add(sql);
    if (this.element.isConnected) this.link();
    const started = performance.now();
    let latest: RunNews = {};
    const ticker = setInterval(() => this.showProgress(latest, performance.now() - started), 200);
    this.showProgress(latest, 0);
    try {
      const tell = (news: RunNews): void => {
        latest = news;
      };
      const { result, error, job } = await runSql(sql, signal, tell).finally(() => clearInterval(ticker));
      if (result) await this.showResult(result, sql, job);
      else this.showFailure("Failed", error?.message ?? "", job);
      if (error?.start !== undefined && text === this.editor.text)
        this.editor.mark({ start: error.start + offset, message: error.cause ?? error.message });
      get<TablesView>("tables", {}).then(({ tables }) => this.list(tables), complain);
    } catch (error) {
      if (isAbandoned(error)) this.showFailure("Cancelled", "", latest.job);
      else this.showFailure("Failed", error instanceof Error ? error.message : String(error), latest.job);
    } finally {
      this.running = undefined;
      [this.runButton.disabled, this.cancelButton.hidden] = [false, true];
    }
  }

  private showProgress({ progress }: RunNews, milliseconds: number): void {
    const stage =
      progress && meter(`${progress.stage}: ${progress.done} of ${progress.tasks}`, progress.done / progress.tasks);
    fill(this.status, el("strong", "Running"), el("span.soft", timeText(milliseconds)), stage ?? null);
  }

  private showFailure(state: string, message: string, job?: string): void {
    this.letGo();
    this.letGo = () => {};
    fill(this.status, el("strong", state), jobLink(job));
    const [cause, ...place] = message.split("\n");
    const alert = Object.assign(el("pre.error", cause, el("span", place.join("\n"))), { role: "alert" });
    fill(this.output, message !== "" && alert);
  }

  private async showResult(result: ResultView, sql: string, job?: string): Promise<void> {
    const { command, rows, milliseconds, warnings, columns } = result;
    const hasRows = columns.length > 0;
    const title = sql
      .replace(/\s+/g, " ")
      .trim()
      .replace(/^select \* from /i, "");
    const shown = new AbortController();
    const letGo = hold(result);
    this.letGo();
    this.letGo = () => {
      shown.abort();
      letGo();
    };
    const table = hasRows && (await resultTable(result, shown.signal));
    const formats = Object.entries(FORMATS).filter(([, format]) => hasGeometry(result) || /csv|parquet/.test(format));
    const downloads = formats.map(([name, format]) => button(name, () => download(result, format).catch(complain)));
    const outcome = hasRows
      ? counted(rows, "row")
      : command.startsWith("DROP")
        ? command
        : `${command}: ${counted(rows, "row")}`;
    fill(
      this.status,
      el("strong", outcome),
      el("span.soft", timeText(milliseconds)),
      jobLink(job),
      hasRows && el("div.downloads", el("span.soft", "Download"), downloads),
    );
    fill(
      this.output,
      warnings.map((warning) => el("p.warning", warning)),
      table,
    );
    if (hasGeometry(result)) this.layers.addResult(result, title, false).catch(complain);
    else if (hasRows) this.layers.dropLatest();
  }
}

function everything({ name }: TableView): string {
  return `select * from ${sqlName(name)}`;
}

function jobLink(job?: string): HTMLElement | null {
  return job ? link(`#jobs/${job}`, "Plan") : null;
}
