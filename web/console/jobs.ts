import type { JobRow } from "../../services/core/map/data.js";
import { sizeText, timeText } from "../../services/core/words.js";
import { el, fill, link, table } from "../dom.js";
import { watch } from "./api.js";
import { badge, emptyPage, meter } from "./parts.js";

export function showJobs(main: HTMLElement, signal: AbortSignal): Promise<void> {
  return watch<JobRow[]>("jobs", {}, signal, (jobs) => {
    if (jobs.length === 0)
      return fill(
        main,
        emptyPage(
          "No jobs yet",
          "Running jobs and the last hundred appear here.",
          el("pre", "geoshard query cities.csv --count --driver HOST:PORT"),
        ),
      );
    const rows = jobs.map((job) => [
      [link(`#jobs/${job.id}`, job.title), job.sql !== "" && el("code", job.sql)],
      badge(job.state),
      new Date(job.startedAt).toLocaleTimeString(),
      meter(`${job.done} of ${job.tasks}`, job.done / job.tasks),
      job.shuffledBytes > 0 ? sizeText(job.shuffledBytes) : "–",
      job.retries > 0 ? String(job.retries) : "–",
      timeText(job.milliseconds),
    ]);
    fill(
      main,
      el(
        "div.page",
        el("h2", "Jobs"),
        el("div.panel", table(["Job", "State", "~Started", "~Tasks", "~>Shuffled", "~>Retries", ">Time"], rows)),
      ),
    );
  });
}
