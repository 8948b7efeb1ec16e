/** One job: its SQL, its plan with what each step did, its stages, and a timeline of its tasks on each executor. */
import type { AttemptView, JobView } from "../../services/core/map/data.js";
import { counted, grouped, sizeText, timeText } from "../../services/core/words.js";
import { el, fill, link, styled, table } from "../dom.js";
import { CATEGORIES, key } from "../map/colors.js";
import { watch } from "./api.js";
import { badge, meter } from "./parts.js";

/** A task is marked when it takes this many times its stage's median, and long enough to matter. */
const SKEW = 3;
const SKEW_MS = 100;
const ROW_PIXELS = 22;

const colorOf = (stage: number): string => CATEGORIES[(stage - 1) % CATEGORIES.length];

export function showJob(main: HTMLElement, signal: AbortSignal, id: string): Promise<void> {
  return watch<JobView>("job", { id }, signal, (job) => {
    const times = (stage: number): number[] =>
      job.attempts
        .filter((one) => one.stage === stage)
        .map((one) => one.milliseconds)
        .sort((a, b) => a - b);
    const medians = new Map(
      job.stages.map((stage) => [stage.id, times(stage.id).at(Math.max(0, times(stage.id).length - 1) >> 1) ?? 0]),
    );
    const isSlow = (stage: number, milliseconds: number): boolean =>
      milliseconds > Math.max(SKEW_MS, SKEW * (medians.get(stage) ?? 0));
    const stages = job.stages.map(({ id: stage, name, done, tasks, rows, shuffledBytes, milliseconds }) => {
      const [median, longest] = [medians.get(stage) ?? 0, times(stage).at(-1) ?? 0];
      const skew = isSlow(stage, longest) && [badge("skewed", `${Math.round(longest / median)}× the median`), " "];
      return [
        key(colorOf(stage), name),
        `${done} of ${tasks}`,
        grouped(rows),
        shuffledBytes > 0 ? sizeText(shuffledBytes) : "–",
        timeText(median),
        [skew, timeText(longest)],
        timeText(milliseconds),
      ];
    });
    const figures = {
      Time: timeText(job.milliseconds),
      Tasks: `${job.done} of ${job.tasks}`,
      Shuffled: sizeText(job.shuffledBytes),
      Retries: String(job.retries),
    };
    const failed = job.attempts.filter(({ error }) => error !== "" && error !== job.error).slice(0, 20);
    const headings = ["Stage", "~>Tasks", "~>Rows", "~>Shuffled", "~>Median task", ">Longest task", "~>Time"];
    fill(
      main,
      el(
        "div.page",
        el("div", link("#jobs", "← Jobs"), el("h2", job.title, " ", badge(job.state))),
        el(
          "div.panel",
          el(
            "div.figures",
            Object.entries(figures).map(([name, value]) => el("div", el("span.soft", name), el("strong", value))),
          ),
          job.error !== "" && el("p.error", job.error),
        ),
        job.sql !== "" &&
          el(
            "div.panel",
            el("h3", "SQL"),
            el("pre", job.sql),
            link(`#sql/${encodeURIComponent(job.sql)}`, "Open in the workbench"),
          ),
        stages.length > 0 &&
          el(
            "div.panel.plan",
            el("h3", "Plan"),
            stepsTable(job),
            el("p.soft", "A step's time is its own, added up over its tasks."),
          ),
        job.attempts.length > 0 &&
          el(
            "div.panel",
            el("h3", "Timeline"),
            timeline(job, isSlow),
            job.omitted > 0 && el("p.soft", `The last ${counted(job.omitted, "task")} are not drawn.`),
          ),
        stages.length > 0 && el("div.panel", el("h3", "Stages"), table(headings, stages)),
        failed.length > 0 &&
          el(
            "div.panel",
            el("h3", "Failed attempts"),
            failed.map((one) =>
              el("p.error", `Stage ${one.stage}, task ${one.task}, on ${one.executor}: ${one.error}`),
            ),
          ),
        job.plan !== "" && el("div.panel", el("h3", "As planned"), el("pre", job.plan)),
      ),
    );
  });
}

function stepsTable({ stages }: JobView): HTMLElement {
  const longest = Math.max(...stages.flatMap(({ steps }) => steps.map(({ milliseconds }) => milliseconds)));
  const rows = stages.flatMap(({ id, name, rows, milliseconds, steps }) => [
    [el("strong", key(colorOf(id), name)), ...(steps.length > 0 ? ["", ""] : [grouped(rows), timeText(milliseconds)])],
    ...steps.map((step) => [
      el("div.step", step.text),
      grouped(step.rows),
      meter(timeText(step.milliseconds), step.milliseconds / longest),
    ]),
  ]);
  return table(["Step", ">Rows", ">Time"], rows);
}

function timeline(
  { attempts, milliseconds: total }: JobView,
  isSlow: (stage: number, milliseconds: number) => boolean,
): HTMLElement {
  const percent = (milliseconds: number): string => `${(milliseconds / total) * 100}%`;
  const lane = (own: readonly AttemptView[]): HTMLElement => {
    // When each of the executor's slots is next free.
    const free: number[] = [];
    const bars = own
      .toSorted((a, b) => a.start - b.start)
      .map(({ stage, task, start, milliseconds, rows, state, error }) => {
        const found = free.findIndex((time) => time <= start + 0.01);
        const slot = found < 0 ? free.length : found;
        free[slot] = start + milliseconds;
        const bar = styled(el(`div.task.${state}`), {
          left: percent(start),
          width: percent(milliseconds),
          top: `${slot * ROW_PIXELS + 1}px`,
        });
        if (state !== "failed") bar.style.background = colorOf(stage);
        bar.classList.toggle("slow", isSlow(stage, milliseconds));
        bar.title = `Stage ${stage}, task ${task}: ${timeText(milliseconds)}, ${error || counted(rows, "row")}`;
        return bar;
      });
    return styled(el("div.lane", bars), { height: `${free.length * ROW_PIXELS}px` });
  };
  const executors = [...new Set(attempts.map(({ executor }) => executor))].sort();
  const axis = el(
    "div.axis",
    [0, 0.25, 0.5, 0.75, 1].map((share) => el("span", timeText(total * share))),
  );
  return el(
    "div.timeline",
    executors.map((id) => [el("span.soft", id), lane(attempts.filter(({ executor }) => executor === id))]),
    el("span"),
    axis,
  );
}
