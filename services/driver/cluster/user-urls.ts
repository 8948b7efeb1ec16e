/** Which URLs a client may name: those under a `--file-root`, at every step of their redirects. */

import { GeoshardError } from "../../core/errors.js";
import { findRemote } from "../../core/io/http/read.js";
import { isUrlWithin, parseUrl, shownUrl } from "../../core/io/http/url.js";
import { companionsOf } from "../../core/paths/companions.js";
import { remotePath } from "../../core/paths/paths.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { NO_FILE } from "../../core/rpc/wire.js";
import type { Job } from "./job.js";
import { spoolFor } from "./uploads.js";
import { rootRefusal } from "./user-paths.js";

/** The driver downloads the file if its server does not answer with ranges. */
export async function fileAtUrl(job: Job, text: string): Promise<wire.InputFile> {
  const { fileRoots } = job.cluster;
  const url = parseUrl(text);
  const name = shownUrl(text);
  function check(step: URL): void {
    if (!fileRoots || fileRoots.some((root) => isUrlWithin(step, root))) return;
    const what = step === url ? name : `${name} redirects to a URL that`;
    throw new GeoshardError(
      "forbidden",
      `${what} ${rootRefusal(fileRoots)}. Download the file, or ask for its prefix to be added.`,
    );
  }
  const found = await findRemote(url, name, check, job.signal);
  const file =
    "url" in found
      ? { ...NO_FILE, name, path: remotePath(found), bytes: found.bytes, companions: {} }
      : await spoolFor(job, name, found);
  for (const [extension, spellings] of /\.shp$/i.test(url.pathname) ? companionsOf(url.origin + url.pathname) : []) {
    for (const spelling of spellings) {
      const companion = await fileAtUrl(job, spelling + url.search).catch(unlessMissing);
      if (!companion) continue;
      Object.assign(file.companions, { [extension]: companion });
      break;
    }
  }
  return file;
}

/** A bucket that may not be listed refuses what it lacks. */
function unlessMissing(error: unknown): null {
  if (error instanceof GeoshardError && (error.code === "not-found" || error.code === "forbidden")) return null;
  throw error;
}
