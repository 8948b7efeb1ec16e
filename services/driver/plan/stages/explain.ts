/** Pipelines in words: their stages in the order in which they run. */
import { counted, printable, sizeText } from "../../../core/words.js";
import type { Scan } from "../logical/plan.js";
import type { Exchange, Partitioning, Pipeline } from "./pipeline.js";
import { splitsIn } from "./planner.js";

/** Each pipeline comes with the words for where its rows end. */
export function explain(pipelines: readonly (readonly [Pipeline, string])[]): string {
  const stages: string[][] = [];
  const add = (pipeline: Pipeline, ...ending: string[]): number => stages.push([...linesOf(pipeline), ...ending]);

  function linesOf(pipeline: Pipeline): string[] {
    const { source, steps } = pipeline;
    const builds = steps.map(({ build, step }) => {
      if (build?.kind === "packed") {
        const stage = add(build.pipeline, "return the local R-trees, of which the driver builds the global one");
        return [`receive the broadcast global R-tree of stage ${stage}`];
      }
      if (build?.kind !== "rows" || build.pipeline.source.kind === "values") return [];
      const stage = add(build.pipeline, "give the rows to every executor");
      const index = build.geometry ? "an R-tree" : step.join?.keys.length ? "a hash table" : "";
      return [`receive the rows of stage ${stage}${index && `, and index them in ${index}`}`];
    });
    const dealt = (exchange: Exchange): number[] =>
      [exchange.input, exchange.partner?.input ?? []].flat().map((input) => add(input, ...dealingText(exchange.by)));
    const fetched =
      source.kind === "exchange"
        ? dealt(source)
        : source.kind === "union"
          ? source.inputs.map((input) => add(input, "hold the rows"))
          : [];
    const opening = fetched.length > 0 ? `fetch the rows of stage ${fetched.join(" and ")}` : sourceText(pipeline);
    return [opening, ...steps.flatMap(({ text }, i) => [...builds[i], text()])];
  }

  for (const [pipeline, ending] of pipelines) add(pipeline, ending);
  return stages.map((lines, i) => `Stage ${i + 1}\n${lines.map((line) => `  ${printable(line)}\n`).join("")}`).join("");
}

export function sourceText({ source, box, label }: Pipeline): string {
  if (source.kind === "scan") return scanText(source, box);
  return source.kind === "values" ? `take ${counted(source.rows.length, "row")} of ${label}` : `fetch ${label}`;
}

function scanText({ table, columns, prunedFrom }: Scan, box: Pipeline["box"]): string {
  const { name, origin, rows, splits, schema } = table;
  const touched = splitsIn(table, box).length;
  if (origin.kind === "kept") return `read ${name}, which the executors hold`;
  if (origin.kind === "stored")
    return `read the stored dataset ${name}: ${box ? `the global R-tree selects ${touched} of ` : ""}${counted(splits.length, "partition")}`;
  const fields = new Set(columns.flatMap(({ field }) => (typeof field === "string" ? [] : field))).size;
  const skipping = `, of which ${touched} of ${counted(prunedFrom ?? splits.length, "split")} and ${fields} of ${counted(schema.fields.length, "column")}`;
  return `read ${name}: ${counted(rows, "row")}, ${sizeText(origin.fileBytes)}${origin.isSurveyed ? "" : skipping}`;
}

function dealingText(by: Partitioning): string[] {
  switch (by.kind) {
    case "single":
      return ["hold the rows for one task"];
    case "runs":
      return ["hold the rows"];
    case "given":
      return [`shuffle into ${counted(by.partitions, "partition")}`];
    case "hash":
      return [`shuffle by the hash of ${by.columns.map(({ name }) => name).join(", ")}`];
    case "range":
      return ["shuffle by ranges of the sort key, unless the rows are few"];
    case "cells": {
      const { partitions } = by.options;
      const cells = partitions > 0 ? counted(partitions, "STR cell") : "STR cells, unless the rows are few";
      return ["find the bounds and take a sample", `shuffle into ${cells}`];
    }
  }
}
