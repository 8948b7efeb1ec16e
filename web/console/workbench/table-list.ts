import { sqlName } from "../../../services/core/completion.js";
import type { TableView } from "../../../services/core/map/data.js";
import { counted } from "../../../services/core/words.js";
import { button, el } from "../../dom.js";

export interface TableActions {
  insert(text: string): void;
  query(table: TableView): void;
  addLayer(table: TableView): void;
}

export function hasGeometry({ columns }: Pick<TableView, "columns">): boolean {
  return columns.some(({ kind }) => kind === "geometry");
}

export function tableList(tables: readonly TableView[], actions: TableActions): HTMLElement[] {
  if (tables.length === 0)
    return [el("p.soft", "None yet. Start with geoshard ui FILE, or store one with CREATE TABLE name AS SELECT.")];
  return tables.map((table) => {
    const { name, rows, error, columns } = table;
    const action = (text: string, label: string, act: () => void): HTMLElement =>
      Object.assign(button(text, act), { ariaLabel: label, title: label });
    const buttons = [
      !error && action("Rows", `Show the rows of ${name}`, () => actions.query(table)),
      hasGeometry(table) && action("Map", `Add ${name} to the map`, () => actions.addLayer(table)),
    ];
    const details = el(
      "details",
      el("summary", name),
      error ? el("p.error", error) : el("p.soft", rows === null ? "A file" : counted(rows, "row")),
      columns.map((column) =>
        button([el("span", column.name), el("small", column.type)], () => actions.insert(sqlName(column.name))),
      ),
    );
    return el("div.table", details, el("div.actions", buttons));
  });
}
