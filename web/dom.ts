type Child = Node | string | null | false | readonly Child[];

/** Makes an element from `tag.class.class`. A string child is always text, which is why no page builds markup any other way. */
export function el<Tag extends keyof HTMLElementTagNameMap>(
  spec: Tag | `${Tag}.${string}`,
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const [tag, ...classes] = spec.split(".");
  const element = document.createElement(tag as Tag);
  element.classList.add(...classes);
  element.append(...flat(children));
  return element;
}

export function fill(element: Element, ...children: Child[]): void {
  element.replaceChildren(...flat(children));
}

function flat(children: readonly Child[]): (Node | string)[] {
  return children.flatMap((child) =>
    !child ? [] : typeof child === "string" || child instanceof Node ? child : flat(child),
  );
}

export function styled<E extends HTMLElement>(element: E, style: Partial<CSSStyleDeclaration>): E {
  Object.assign(element.style, style);
  return element;
}

export function link(href: string, ...children: Child[]): HTMLAnchorElement {
  return Object.assign(el("a", children), { href });
}

export function button(content: Child, act: () => unknown): HTMLButtonElement {
  const element = el("button", content);
  element.addEventListener("click", () => act());
  return element;
}

/** Names and values, side by side. */
export function facts(entries: readonly (readonly [string, Child])[]): HTMLDListElement {
  return el(
    "dl.facts",
    entries.map(([name, value]) => [el("dt", name), el("dd", value)]),
  );
}

/** A heading that starts with `>` marks a column of numbers, and one with `~` a column that a phone leaves out. */
export function table(headings: readonly string[], rows: readonly (readonly Child[])[]): HTMLElement {
  const cell = (tag: "th" | "td", i: number, content: Child): HTMLElement => {
    const element = el(tag, content);
    element.classList.toggle("number", headings[i].slice(0, 2).includes(">"));
    element.classList.toggle("wide", headings[i].slice(0, 2).includes("~"));
    return element;
  };
  const head = el(
    "tr",
    headings.map((heading, i) => cell("th", i, heading.replace(/^[>~]+/, ""))),
  );
  return el(
    "div.scroll",
    el(
      "table",
      el("thead", head),
      el(
        "tbody",
        rows.map((row) =>
          el(
            "tr",
            row.map((content, i) => cell("td", i, content)),
          ),
        ),
      ),
    ),
  );
}
