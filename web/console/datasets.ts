import { sqlName } from "../../services/core/completion.js";
import type { DatasetView } from "../../services/core/map/data.js";
import { grouped, sizeText } from "../../services/core/words.js";
import { el, facts, fill, link } from "../dom.js";

import { complain, watch } from "./api.js";
import { DatasetMap } from "./dataset-map.js";
import { emptyPage } from "./parts.js";
import { queryTools } from "./try-query.js";

export function showDatasets(main: HTMLElement, signal: AbortSignal, wanted: string | undefined): Promise<void> {
  const choices = el("div.choices");
  let shown: DatasetView | undefined;
  let replaced = new AbortController();
  signal.addEventListener("abort", () => replaced.abort());
  return watch<DatasetView[]>("datasets", {}, signal, (datasets) => {
    const dataset: DatasetView | undefined =
      datasets.find(({ name }) => name === (wanted ?? shown?.name)) ?? datasets[0];
    const choice = ({ name, rows, error }: DatasetView): HTMLElement =>
      Object.assign(link(`#datasets/${name}`, name, el("span.soft", error ? "unreadable" : grouped(rows))), {
        ariaCurrent: String(name === dataset?.name),
      });
    fill(choices, datasets.map(choice));
    // The map stays as it is when only the other datasets have changed.
    if (dataset && dataset.name === shown?.name && dataset.revision === shown.revision) return;
    shown = dataset;
    replaced.abort();
    replaced = new AbortController();
    if (dataset) explore(main, dataset, choices, replaced.signal);
    else
      fill(
        main,
        emptyPage(
          "No datasets yet",
          "Load a file, and it appears here on a map.",
          el("pre", "geoshard load cities cities.csv --driver HOST:PORT"),
        ),
      );
  });
}

function explore(main: HTMLElement, dataset: DatasetView, choices: HTMLElement, signal: AbortSignal): void {
  const { rows, bytes, partitions, crs, extent, fields, error } = dataset;
  const [surface, cards, answer] = [el("div.atlas"), el("div.layers"), el("section.answer")];
  const hasGeometry = fields.some(({ type }) => type === "geometry");
  const about = facts([
    ["Rows", grouped(rows)],
    ["Size", sizeText(bytes)],
    ["Partitions", grouped(partitions.length)],
    ["System", crs ?? "none"],
    ["Extent", extent.map((value) => Number(value.toPrecision(6))).join(", ") || "none"],
  ]);
  const columns = el("section", el("h3", "Columns"), facts(fields.map(({ name, type }) => [name, type])));
  const details = el("section", el("h2", dataset.name), error ? el("p.error", error) : about);
  fill(
    main,
    el(
      "div.explorer",
      el("aside", el("section", el("h3", "Datasets"), choices), cards, answer, details, !error && columns),
      surface,
    ),
  );
  if (error) return;
  if (!hasGeometry) {
    const query = link(
      `#sql/${encodeURIComponent(`select * from ${sqlName(dataset.name)} limit 1000`)}`,
      "Query it in the workbench",
    );
    fill(surface, emptyPage("No geometry", "This table has nothing to show on a map.", query));
    return;
  }
  DatasetMap.open(surface, cards, dataset, signal).then((map) => {
    if (map) surface.append(el("div.tools", queryTools(map, answer, signal), map.partitionsButton()));
  }, complain);
}
