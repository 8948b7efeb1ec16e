import type { Cells, ResultView } from "../../../services/core/map/data.js";
import { grouped } from "../../../services/core/words.js";
import { button, el, fill } from "../../dom.js";
import { complain, get } from "../api.js";

/** A result's rows, fetched a page at a time as they are scrolled to. */
export async function resultTable({ id, rows, columns }: ResultView, signal: AbortSignal): Promise<HTMLElement> {
  const [body, footer] = [el("tbody"), el("p.more.soft")];
  const cell = (text: string | null, i: number): HTMLElement =>
    text === null
      ? el("td.null", "null")
      : Object.assign(el(`td.${columns[i].kind}`, text), { title: text.length > 40 ? text : "" });
  let isLoading = false;
  async function more(): Promise<void> {
    const offset = body.children.length;
    if (isLoading || offset >= rows) return;
    isLoading = true;
    const page = await get<Cells[]>("rows", { id, offset: String(offset) }, signal).finally(() => {
      isLoading = false;
    });
    body.append(...page.map((cells, i) => el("tr", el("th", grouped(offset + i + 1)), cells.map(cell))));
    const shown = offset + page.length;
    fill(
      footer,
      shown < rows && [
        `${grouped(shown)} of ${grouped(rows)} rows `,
        button("Show more", () => more().catch(complain)),
      ],
    );
  }
  const head = el(
    "tr",
    el("th"),
    columns.map(({ name, type, kind }) => el(`th.${kind}`, el("strong", name), el("small", type))),
  );
  const grid = Object.assign(el("div.grid", el("table", el("thead", head), body), footer), { tabIndex: 0 });
  grid.addEventListener("scroll", () => {
    if (grid.scrollHeight - grid.scrollTop < grid.clientHeight + 400) more().catch(complain);
  });
  await more();
  return grid;
}
