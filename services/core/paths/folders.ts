/** What is read of a folder or of a prefix in a bucket. */

import { ABOUT, dataAmong, IN_FOLDER } from "../formats/contract/data-names.js";
import type * as wire from "../rpc/generated/index.js";
import { NO_FILE } from "../rpc/wire.js";

/** These describe or index the file of their name. */
const SIDECAR = /\.(dbf|shx|prj|cpg|dbt|fpt|qix|qpj|qmd|qml|sb[nx]|fb[nx]|ai[hn]|csvt|shp\.xml|aux\.xml|gpkg-\w+)$/i;

/**
 * Sorts paths below a folder, with forward slashes, into data and what the user should hear was left out. As in
 * Hadoop's layout, names that start with `.` or `_` are not data, and only one that looks like data is worth a word.
 */
export function sortFolder(paths: readonly string[]): { data: string[]; leftOut: string[] } {
  const isHidden = (path: string): boolean => /(^|\/)[._]/.test(path);
  const shown = paths.filter((path) => !isHidden(path) && !path.endsWith("/"));
  const data = dataAmong(
    shown.filter((path) => !(ABOUT.test(path) && /\.txt$/i.test(path))),
    IN_FOLDER,
  );
  const stems = new Set(data.map((path) => path.replace(/\.\w+$/, "")));
  const taken = new Set(data);
  const others = shown.filter(
    (path) => !taken.has(path) && !(SIDECAR.test(path) && stems.has(path.replace(SIDECAR, ""))),
  );
  const hidden = paths.filter(
    (path) => /(^|\/)_[^/]*$/.test(path) && !isHidden(path.replace(/_[^/]*$/, "x")) && IN_FOLDER[0].test(path),
  );
  return { data, leftOut: [...others, ...hidden].sort() };
}

/** It stands among the files only so that the driver can name it. */
export function leftOutFile(name: string): wire.InputFile {
  return { ...NO_FILE, name, leftOut: true };
}

/** The `key=value` folders of a path below the one that the user named. */
export function partitionOf(path: string): Pick<wire.InputFile, "partition"> {
  const named = path
    .split("/")
    .slice(0, -1)
    .filter((folder) => /^[^=]+=/.test(folder));
  return { partition: named.join("/") };
}
