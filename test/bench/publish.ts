/** Writes a run's figures into docs/performance.md, and draws its races as a chart. */
import { readFileSync, writeFileSync } from "node:fs";
import type { Figure } from "./bench.js";

const PAGE = new URL("../../docs/performance.md", import.meta.url);
const [LEFT, WIDTH, ROW] = [390, 420, 26];
const LEAST = 0.3;

const CHARTS = {
  "Against SedonaDB and DuckDB": { file: "race.svg", peer: "the faster of SedonaDB and DuckDB", most: 30 },
  "Against PostGIS": { file: "performance.svg", peer: "PostGIS", most: 200 },
};

/** Replaces each table that these parts belong to, which the page must have. */
export function publish(machine: string, parts: readonly { title: string; figures: Figure[] }[]) {
  const line = ({ what, figure }: Figure) => `| ${what} | ${figure} |\n`;
  let page = readFileSync(PAGE, "utf8").replace(/^The figures are from .*$/m, () => `The figures are from ${machine}.`);
  for (const title of new Set(parts.map((part) => part.title))) {
    const figures = parts.filter((part) => part.title === title).flatMap((part) => part.figures);
    const table = new RegExp(`^(\\| ${title} \\|.*\\n.*\\n)(\\|.*\\n)*`, "m");
    if (!table.test(page)) throw new Error(`docs/performance.md has no table "${title}".`);
    page = page.replace(table, (_, head) => head + figures.map(line).join(""));
    const drawn = CHARTS[title];
    const races = figures.filter(({ race }) => race);
    if (drawn) writeFileSync(new URL(drawn.file, PAGE), chart(races, drawn.peer, drawn.most));
  }
  writeFileSync(PAGE, page);
}

function chart(figures: readonly Figure[], peer: string, most: number): string {
  const x = (ratio: number) =>
    (LEFT + (WIDTH * Math.log(Math.min(most, Math.max(LEAST, ratio)) / LEAST)) / Math.log(most / LEAST)).toFixed(1);
  const bottom = 44 + figures.length * ROW;
  const grid = [1, 3, 10, 30, 100]
    .filter((ratio) => ratio < most)
    .map(
      (ratio) =>
        `<path d="M${x(ratio)} 40V${bottom}" stroke="#d5dae1"/><text x="${x(ratio)}" y="${bottom + 16}" text-anchor="middle">${ratio}×</text>`,
    );
  const bars = figures.map(({ what, race: { ratio } }, i) => {
    const y = 44 + i * ROW + ROW / 2;
    return [
      `<text x="${LEFT - 6}" y="${y + 4}" text-anchor="end">${what}</text>`,
      `<path d="M${x(1)} ${y}H${x(ratio)}" stroke="${ratio >= 1 ? "#1660d0" : "#d55e00"}" stroke-width="14"/>`,

      `<text x="${Number(x(Math.max(ratio, 1))) + 6}" y="${y + 4}">${ratio.toFixed(ratio < 3 ? 2 : ratio < 10 ? 1 : 0)}×</text>`,
    ].join("");
  });
  const title = `Times as fast as ${peer} (log scale). An orange bar is slower.`;
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 860 ${bottom + 28}" font-family="system-ui, sans-serif" font-size="13" fill="#1c2430">
<title>${title}</title><rect width="100%" height="100%" fill="#fff"/><text x="430" y="24" text-anchor="middle" font-weight="600">${title}</text>
${[...grid, ...bars].join("\n")}
</svg>
`;
}
