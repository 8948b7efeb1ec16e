import { el, styled } from "../dom.js";

export function emptyPage(title: string, text: string, ...more: (HTMLElement | false)[]): HTMLElement {
  return el("div.page", el("div.panel.empty", el("h2", title), el("p.soft", text), more));
}

export function badge(state: string, text = state): HTMLElement {
  return el(`span.state.${state}`, text);
}

export function meter(text: string, share: number): HTMLElement {
  return el("div", text, el("div.meter", styled(el("div"), { width: `${Math.min(100, share * 100 || 0)}%` })));
}
