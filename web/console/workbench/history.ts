/** The queries that were run from this browser, newest first. */
import { button, el, fill } from "../../dom.js";

const KEY = "geoshard history";
const MOST_QUERIES = 50;

function stored(): string[] {
  try {
    return [...JSON.parse(localStorage.getItem(KEY) ?? "[]")].map(String);
  } catch {
    return [];
  }
}

export function queryHistory(choose: (sql: string) => void): { element: HTMLElement; add(sql: string): void } {
  const element = el("section.history");
  function show(queries: readonly string[]): void {
    const entry = (sql: string): HTMLElement =>
      Object.assign(
        button(sql.slice(0, 300), () => choose(sql)),
        { title: sql },
      );
    fill(
      element,
      el("div.title", el("h3", "History"), queries.length > 0 && button("Clear", () => keep([]))),
      queries.length > 0 ? el("div.queries", queries.map(entry)) : el("p.soft", "Queries that you run appear here."),
    );
  }
  function keep(queries: readonly string[]): void {
    show(queries);
    try {
      localStorage.setItem(KEY, JSON.stringify(queries));
    } catch {
      // The browser's storage is full or turned off.
    }
  }
  show(stored());
  return { element, add: (sql) => keep([sql, ...stored().filter((old) => old !== sql)].slice(0, MOST_QUERIES)) };
}
