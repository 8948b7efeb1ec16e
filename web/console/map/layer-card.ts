/** A layer's controls and its legend. */
import { counted } from "../../../services/core/words.js";
import { button, el, fill } from "../../dom.js";
import { classLegend, key, rampLegend } from "../../map/colors.js";
import { complain } from "../api.js";
import type { MapView } from "./map-view.js";
import type { Style, TileLayer } from "./tile-layer.js";

/** `more` are further buttons. */
export function layerCard(view: MapView, layer: TileLayer, title: string, ...more: HTMLElement[]): HTMLElement {
  const { rows, bounds } = layer.view;
  const columns = layer.view.columns.filter(({ kind }) => kind !== "geometry").map(({ name }) => name);
  const shown = Object.assign(el("input"), { type: "checkbox", checked: true, ariaLabel: "Show the layer" });
  shown.addEventListener("change", () => layer.restyle({ isShown: shown.checked }));
  const choice = el(
    "select",
    ["One colour", "Density", ...columns].map((name) => el("option", name)),
  );
  choice.addEventListener("change", () => {
    const { selectedIndex: chosen } = choice;
    if (chosen >= 2) layer.colorBy(columns[chosen - 2]).catch(complain);
    else layer.restyle({ coloring: chosen === 0 ? { by: "layer" } : { by: "density", most: 10 } });
  });
  const slider = (name: keyof Style & ("size" | "opacity"), min: number, max: number, step: number): HTMLElement => {
    const input = Object.assign(el("input"), { type: "range", min, max, step, value: layer.style[name] });
    input.addEventListener("input", () => layer.restyle({ [name]: input.valueAsNumber }));
    return input;
  };
  const legend = el("div.legend");
  layer.onStyle = () => {
    const { coloring } = layer.style;
    choice.selectedIndex =
      coloring.by === "column" ? columns.indexOf(coloring.column) + 2 : Number(coloring.by === "density");
    if (coloring.by === "layer") fill(legend, key(layer.color, counted(rows, "row")));
    else if (coloring.by === "density") fill(legend, rampLegend("Rows in a cell", 1, coloring.most));
    else
      fill(legend, classLegend(coloring.classes), coloring.classes.isSampled && el("p.soft", "Classes from a sample"));
  };
  layer.onStyle();
  const tileJson = button("Copy TileJSON URL", () =>
    navigator.clipboard.writeText(`${layer.base}.json`).catch(complain),
  );
  const controls = el(
    "details",
    el("summary", "Style"),
    el(
      "div.controls",
      el("label", "Size", slider("size", 0.5, 12, 0.5)),
      el("label", "Opacity", slider("opacity", 0.05, 1, 0.05)),
      navigator.clipboard && tileJson,
    ),
  );
  return el(
    "div.layer",
    el(
      "div.title",
      shown,
      Object.assign(el("strong", title), { title }),
      bounds && button("Zoom", () => view.fit(bounds)),
      more,
    ),
    el("div.controls", el("label", "Colour", choice)),
    legend,
    controls,
  );
}
