/** The console: four views, chosen by the address after `#`. */
import { el, fill } from "../dom.js";
import { showDatasets } from "./datasets.js";
import "../base.css";
import "./console.css";
import "./map/map.css";
import { hasToken, setToken, TokenNeeded } from "./api.js";
import { showExecutors } from "./executors.js";
import { showJob } from "./job.js";
import { showJobs } from "./jobs.js";
import { emptyPage } from "./parts.js";
import { showWorkbench } from "./workbench/workbench.js";

const main = document.querySelector("main") as HTMLElement;
let leaving = new AbortController();

function askForToken(): void {
  const input = Object.assign(el("input"), {
    type: "password",
    required: true,
    pattern: "[!-~]+",
    ariaLabel: "Token",
    autocomplete: "off",
  });
  const form = el("form.tools", input, el("button", "Open"));
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    setToken(input.value);
    route();
  });
  fill(
    main,
    emptyPage(
      "This cluster needs a token",
      "A read-only one can query, and cannot write. It is kept until you close this tab.",
      form,
      hasToken() && el("p.error", "That token was refused."),
    ),
  );
  input.focus();
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

function route(): void {
  leaving.abort();
  leaving = new AbortController();
  const { signal } = leaving;
  const [, asked, rest] = /^#?(\w*)(?:\/(.*))?/s.exec(location.hash) ?? [];
  const id = rest && decoded(rest);
  if (asked === "token") {
    setToken(id ?? "");
    history.replaceState(null, "", "#sql");
    route();
    return;
  }
  const view = asked === "jobs" || asked === "executors" || asked === "datasets" ? asked : "sql";
  for (const tab of document.querySelectorAll<HTMLAnchorElement>("nav a"))
    tab.ariaCurrent = String(tab.hash === `#${view}`);
  const show = { sql: showWorkbench, datasets: showDatasets, executors: showExecutors, jobs: id ? showJob : showJobs }[
    view
  ];
  show(main, signal, id).catch((error: unknown) => {
    if (error instanceof TokenNeeded) askForToken();
    else if (!signal.aborted)
      fill(main, emptyPage("This cannot be shown", error instanceof Error ? error.message : String(error)));
  });
}

addEventListener("hashchange", route);
route();
