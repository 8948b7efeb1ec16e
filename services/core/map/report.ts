/** A result as one page that needs nothing else. */

import { createHash } from "node:crypto";
import { readFile } from "node:fs/promises";
import { isNumber, mainGeometry, type Schema } from "../columns/schema.js";
import { usageError } from "../errors.js";
import { DIST } from "../installation.js";
import type { Block } from "../rows/block.js";
import type { Warn } from "../warnings.js";
import { grouped, nearestName, sizeText } from "../words.js";
import type { MapFeature, Report } from "./data.js";
import { featuresOf, mainBoxes, shownFields } from "./features.js";

const MOST_FEATURES = 50_000;
const MOST_BYTES = 30e6;
const MOST_CELLS = 60_000;

/** Counts in square cells, which double in size whenever there are too many, since the extent is not known beforehand. */
class Density {
  size = 2 ** -20;
  private counts = new Map<number, Map<number, number>>();
  private cellCount = 0;

  addRows(block: Block): void {
    const { boxes, stride } = mainBoxes(block);
    for (let at = 0; at < boxes.length; at += stride) {
      if (Number.isNaN(boxes[at])) continue;
      const [x, y] = [boxes[at] / 2 + boxes[at + stride - 2] / 2, boxes[at + 1] / 2 + boxes[at + stride - 1] / 2];
      this.add(Math.floor(x / this.size), Math.floor(y / this.size), 1);
      while (this.cellCount > MOST_CELLS) this.coarsen();
    }
  }

  cells(): number[] {
    return [...this.counts].flatMap(([column, rows]) => [...rows].flatMap(([row, count]) => [column, row, count]));
  }

  private add(column: number, row: number, count: number): void {
    const rows = this.counts.get(column) ?? new Map<number, number>();
    if (!rows.has(row)) this.cellCount++;
    this.counts.set(column, rows.set(row, (rows.get(row) ?? 0) + count));
  }

  private coarsen(): void {
    const cells = this.cells();
    [this.counts, this.cellCount, this.size] = [new Map(), 0, this.size * 2];
    for (let at = 0; at < cells.length; at += 3)
      this.add(Math.floor(cells[at] / 2), Math.floor(cells[at + 1] / 2), cells[at + 2]);
  }
}

export async function* encodeReport(
  schema: Schema,
  blocks: AsyncIterable<Block>,
  title: string,
  color: string | undefined,
  warn: Warn,
): AsyncGenerator<Uint8Array> {
  if (mainGeometry(schema.fields) < 0)
    throw usageError('A map needs the column "geometry". Add it to --select or --group-by.');
  const shown = shownFields(schema.fields);
  const names = shown.map(({ name }) => name);
  const field = names.indexOf(color ?? "");
  if (color !== undefined && field < 0) {
    const near = nearestName(color, names);
    throw usageError(
      `There is no column "${color}" to colour by. ${near ? `Did you mean "${near}"?` : `The columns are: ${names.join(", ")}.`}`,
    );
  }
  const density = new Density();
  const features: MapFeature[] = [];
  let [rows, bytes] = [0, 0];
  const fits = (): boolean => rows <= MOST_FEATURES && bytes <= MOST_BYTES;
  for await (const block of blocks) {
    rows += block.count;
    bytes += block.bytes.length;
    density.addRows(block);
    if (fits()) for (const feature of featuresOf(block)) features.push(feature);
  }
  const reason = `more than ${rows > MOST_FEATURES ? `${grouped(MOST_FEATURES)} rows` : sizeText(MOST_BYTES)}`;
  if (!fits() && color !== undefined)
    warn(
      "color",
      `A result of ${reason} is drawn as density, so --color-by is not used. Keep fewer rows, or write tiles to a .pmtiles file.`,
    );
  yield await pageOf({
    title,
    rows,
    names,
    geographic: schema.crs?.geographic === true,
    features: fits() ? features : [],
    colorBy: fits() && color !== undefined ? { field, numeric: isNumber(shown[field].type) } : null,
    density: fits() ? null : { size: density.size, cells: density.cells(), reason },
  });
}

/** Users' text reaches the page only inside the JSON, where no `<` is left to end its element. */
async function pageOf(report: Report): Promise<Uint8Array> {
  const [script, style] = await Promise.all(
    ["mjs", "css"].map((extension) => readFile(new URL(`web/report.${extension}`, DIST), "utf8")),
  );
  const hash = (text: string): string => `'sha256-${createHash("sha256").update(text).digest("base64")}'`;
  const policy = `default-src 'none'; script-src ${hash(script)}; style-src ${hash(style)}; img-src data:; base-uri 'none'; form-action 'none'`;
  return Buffer.from(`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Map</title>
<link rel="icon" href="data:,">
<style>${style}</style>
<body>
<script id="data" type="application/json">${JSON.stringify(report).replaceAll("<", "\\u003c")}</script>
<script>${script}</script>
`);
}
