/** Draw a box, or click for the nearest rows, and see what the query did. */
import type * as gl from "maplibre-gl";
import type { QueryAnswer } from "../../services/core/map/data.js";
import { counted, timeText } from "../../services/core/words.js";
import { button, el, facts, fill } from "../dom.js";
import { complain, get } from "./api.js";
import type { DatasetMap } from "./dataset-map.js";

const FOUND = "#008a65";
const MARKED = "#00b894";
const LISTED_ROWS = 50;

type Tool = "box" | "near";
type PickEvent = gl.MapMouseEvent | gl.MapTouchEvent;

/** Returns the tools' buttons. Answers go into `panel`. */
export function queryTools(on: DatasetMap, panel: HTMLElement, signal: AbortSignal): HTMLElement[] {
  const { view, dataset } = on;
  const { map } = view;
  const showTouched = on.addLines("touched", { "line-color": FOUND, "line-width": 2, "line-dasharray": [2, 3] });
  const showAsked = on.addLines("asked", { "line-color": FOUND, "line-width": 2 });
  const showFound = on.addMarks("found", MARKED);
  const buttons = {
    box: button("Draw a box", () => choose(tool === "box" ? null : "box")),
    near: button("Find nearest", () => choose(tool === "near" ? null : "near")),
  };
  let tool: Tool | null = null;
  let corner: number[] | null = null;
  let asked = 0;

  function choose(next: Tool | null): void {
    tool = next;
    for (const [name, own] of Object.entries(buttons)) own.ariaPressed = String(name === tool);
    map.getContainer().classList.toggle("picking", tool !== null);
    map.dragPan[tool ? "disable" : "enable"]();
    // The click that ends a pick comes after this.
    setTimeout(() => Object.assign(view, { isPicking: tool !== null }));
  }

  /** Its width, in the dataset's units. */
  const pixel = (): number => on.fromMap(map.unproject([1, 0]))[0] - on.fromMap(map.unproject([0, 0]))[0];

  /** As many digits as a pixel can tell apart, so that the command is short and is exactly what ran. */
  function text(numbers: readonly number[]): string {
    const digits = Math.min(12, Math.max(0, 1 - Math.floor(Math.log10(pixel()))));
    return numbers.map((value) => Number(value.toFixed(digits))).join();
  }

  async function ask(query: Record<string, string>): Promise<void> {
    const turn = ++asked;
    fill(panel, el("h3", "Query"), el("p.soft", "Running…"));
    const answer = await get<QueryAnswer>("query", { ...query, dataset: dataset.name, pixel: String(pixel()) }, signal);
    if (turn !== asked) return;
    const extents = answer.touched.map((i) => dataset.partitions[i]?.extent ?? []);
    showTouched(extents.filter(({ length }) => length > 0).map((extent) => on.outline(extent)));
    showFound(answer.features.slice(0, LISTED_ROWS).map(({ geometry }) => geometry as GeoJSON.Geometry));
    fill(panel, answerParts(answer, dataset.partitions.length));
  }

  function sketch([x, y]: number[], { lngLat }: PickEvent): number[] {
    const [toX, toY] = on.fromMap(lngLat);
    const reach = pixel() * 5;
    const drawn = [Math.min(x, toX), Math.min(y, toY), Math.max(x, toX), Math.max(y, toY)];
    showAsked([on.outline(tool === "box" ? drawn : [x - reach, y - reach, x + reach, y + reach])]);
    return drawn;
  }

  function end(event: PickEvent): void {
    if (!corner) return;
    const box = sketch(corner, event);
    const query: Record<string, string> = tool === "box" ? { box: text(box) } : { near: text(corner) };
    corner = null;
    choose(null);
    ask(query).catch((error: unknown) => {
      complain(error);
      fill(panel);
    });
  }

  function begin({ lngLat }: PickEvent): void {
    corner = tool && on.fromMap(lngLat);
  }

  for (const type of ["mousedown", "touchstart"] as const) map.on(type, begin);
  for (const type of ["mousemove", "touchmove"] as const) map.on(type, (event) => corner && sketch(corner, event));
  for (const type of ["mouseup", "touchend"] as const) map.on(type, end);
  choose(null);
  return Object.values(buttons);
}

function answerParts(
  { count, milliseconds, touched, command, names, features }: QueryAnswer,
  partitions: number,
): (HTMLElement | false)[] {
  const rows = features.slice(0, LISTED_ROWS).map(({ values }) =>
    el(
      "tr",
      values.map((value) => el("td", value)),
    ),
  );
  return [
    el("h3", "Query"),
    facts([
      ["Found", counted(count, "row") + (rows.length < count ? `, ${rows.length} listed and marked` : "")],
      ["Partitions", `${touched.length} of ${partitions} touched (dashed)`],
      ["Time", timeText(milliseconds)],
    ]),
    el("pre", command),
    rows.length > 0 &&
      el(
        "div.scroll",
        el(
          "table",
          el(
            "thead",
            el(
              "tr",
              names.map((name) => el("th", name)),
            ),
          ),
          el("tbody", rows),
        ),
      ),
  ];
}
