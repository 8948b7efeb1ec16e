/** Checks, before a cluster starts, that a command's outputs can be written and harm no other file of it. */

import { fstatSync, type Stats, statSync } from "node:fs";
import { resolve, sep } from "node:path";
import { checkOutput } from "../../client/output.js";
import { usageError } from "../../core/errors.js";
import { resolveLinks } from "../../core/io/links.js";
import { checkWritable } from "../../core/output/whole-file.js";
import { companionsOf } from "../../core/paths/companions.js";
import { expandPath } from "../../core/paths/paths.js";

export interface CommandFiles {
  /** The files, folders and globs that it may read. Any that is not one is passed over. */
  readonly inputs?: readonly string[];
  /** The files of `COPY ... TO`. */
  readonly copies?: readonly string[];
  readonly output?: string;
  readonly rejects?: string;
}

/** A result may replace an input, as it appears only once that has been read. The skipped rows never stand in for one. */
export async function checkOutputs({ inputs = [], copies = [], output, rejects }: CommandFiles): Promise<void> {
  if (output !== undefined) await checkOutput(output);
  if (rejects !== undefined) await checkWritable(rejects);
  const sidecars = companionsOf(output ?? "").map(([, [path]]) => path);
  const clashes = [
    ...[...copies, output ?? [], sidecars].flat().map((other) => ["--rejects", rejects, other] as const),
    ...copies.map((other) => ["-o", output, other] as const),
  ];
  for (const [flag, path, other] of clashes) {
    if (path === undefined || statOf(path)?.isCharacterDevice()) continue;
    const [own, others] = await Promise.all([resolveLinks(path), resolveLinks(other)]);
    if (`${own}${sep}`.startsWith(`${others}${sep}`))
      throw usageError(`${flag} ${path} clashes with ${other}, which the command also writes. Name another file.`);
  }
  const old = rejects === undefined ? undefined : statOf(rejects);
  if (!old?.isFile()) return;
  const isOld = (other?: Stats): boolean => other?.ino === old.ino && other.dev === old.dev;
  if (output === undefined && isOld(fstatSync(1)))
    throw usageError(`--rejects ${rejects} is also where the result goes. Name another file.`);
  for (const input of inputs) {
    const files = input === "-" ? [] : await expandPath(resolve(input), input).catch(() => []);
    const paths = files.flatMap((file) => [file, ...Object.values(file.companions)]).map(({ path }) => path);
    if (input === "-" ? isOld(fstatSync(0)) : paths.map(statOf).some(isOld))
      throw usageError(`--rejects ${rejects} would replace a file that is read as ${input}. Name another file.`);
  }
}

function statOf(path: string): Stats | undefined {
  try {
    return statSync(path);
  } catch {
    return undefined;
  }
}
