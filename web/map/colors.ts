import type { Classes } from "../../services/core/map/classes.js";
import { counted, grouped, shortened } from "../../services/core/words.js";
import { el, styled } from "../dom.js";

/** Light to dark, so that more reads as more on a pale map, and in grey too. */
const RAMP = [
  [254, 207, 120],
  [247, 137, 70],
  [214, 66, 88],
  [140, 41, 129],
  [48, 18, 98],
];

/** Told apart with the common kinds of colour blindness. */
export const CATEGORIES = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#7a5fc0", "#8c6d31"];
export const ACCENT = "#1660d0";
export const MISSING = "#b4b9c1";
export const OTHER = "#6b7280";

function rampRgb(share: number): number[] {
  const place = Math.min(1, Math.max(0, share)) * (RAMP.length - 1);
  const low = Math.min(RAMP.length - 2, Math.floor(place));
  return RAMP[low].map((value, i) => Math.round(value + (RAMP[low + 1][i] - value) * (place - low)));
}

export function ramp(share: number): string {
  return `rgb(${rampRgb(share).join()})`;
}

/** Counts go on a log scale. */
export function densityShare(count: number, most: number): number {
  return Math.log(count) / Math.log(Math.max(2, most));
}

export function rampLegend(title: string, least: number, most: number): HTMLElement {
  const background = `linear-gradient(to right, ${RAMP.map((rgb) => `rgb(${rgb.join()})`).join()})`;
  return el(
    "div",
    el("strong", title),
    styled(el("div.ramp"), { background }),
    el("div.ends", el("span", grouped(least)), el("span", grouped(most))),
  );
}

export function key(color: string, label: string): HTMLElement {
  return el("div.key", styled(el("span.swatch"), { background: color }), label);
}

export function classColors({ starts, labels }: Classes): string[] {
  return labels.map((_, i) => (starts ? ramp(labels.length > 1 ? i / (labels.length - 1) : 0.5) : CATEGORIES[i]));
}

export function colorOf(classes: Classes, value: string | null): string {
  const { starts, labels } = classes;
  if (value === null || (starts && !Number.isFinite(Number(value)))) return MISSING;
  const own = starts ? starts.findLastIndex((start) => start <= Number(value)) : labels.indexOf(value);
  return classColors(classes)[own] ?? OTHER;
}

export function classLegend(classes: Classes): HTMLElement[] {
  const colors = classColors(classes);
  const { labels, others, hasMissing } = classes;
  return [
    ...labels.map((label, i) => key(colors[i], shortened(label, 80))),
    ...(others > 0 ? [key(OTHER, counted(others, "other"))] : []),
    ...(hasMissing ? [key(MISSING, "no value")] : []),
  ];
}
