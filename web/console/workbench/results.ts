/** Runs SQL, and keeps alive on the cluster the results that the page still shows. */
import type { ResultView, RunNews } from "../../../services/core/map/data.js";
import { complain, post } from "../api.js";

const RENEW_MS = 60_000;

/** How many parts of the page show each result. */
const holders = new Map<string, number>();

setInterval(() => holders.size > 0 && post("renew", { ids: [...holders.keys()] }).catch(complain), RENEW_MS);
addEventListener("pagehide", ({ persisted }) => persisted || release([...holders.keys()]));

function release(ids: readonly string[]): void {
  if (ids.length > 0) post("release", { ids }).catch(() => {});
}

/** Returns the function that lets go of it. */
export function hold({ id }: ResultView): () => void {
  holders.set(id, (holders.get(id) ?? 0) + 1);
  return () => {
    const left = (holders.get(id) ?? 1) - 1;
    if (left > 0) holders.set(id, left);
    else if (holders.delete(id)) release([id]);
  };
}

/** Resolves with all the news, which ends in a result or an error. The signal cancels the job. */
export async function runSql(
  sql: string,
  signal: AbortSignal,
  tell: (news: RunNews) => void = () => {},
): Promise<RunNews> {
  const { body } = await post("sql", { sql }, signal);
  const reader = body?.pipeThrough(new TextDecoderStream()).getReader();
  let news: RunNews = {};
  for (let rest = "", chunk = await reader?.read(); chunk?.value !== undefined; chunk = await reader?.read()) {
    const lines = (rest + chunk.value).split("\n");
    rest = lines.pop() ?? "";
    news = Object.assign({ ...news }, ...lines.map((line): RunNews => JSON.parse(line)));
    tell(news);
  }
  if (news.result ?? news.error) return news;
  throw new Error("The driver ended its answer early.");
}

export async function download({ id }: ResultView, format: string): Promise<void> {
  const href: string = await (await post("download", { id, format })).json();
  Object.assign(document.createElement("a"), { href, download: `result.${format}` }).click();
}
