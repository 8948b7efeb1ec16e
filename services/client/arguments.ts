/** Checks what JavaScript callers pass. Protobuf would turn -1 into 4 billion, and a misspelt option into a default. */
import { usageError } from "../core/errors.js";
import { integer } from "../core/parse.js";
import { identifier, nearestName } from "../core/words.js";

export const RUN_OPTIONS = ["signal", "onSchema", "onProgress", "onWarning", "onReject", "onStats"];

export function whole(value: number | undefined, name: string, least = 1, most = 2 ** 31): number | undefined {
  return value === undefined ? undefined : integer(least, most)(String(value), name);
}

export function checkOptions(options: object, known: readonly string[], method: string): void {
  for (const key of Object.keys(options)) {
    if (known.includes(key)) continue;
    const near = nearestName(key, known);
    throw usageError(
      `${method}() has no option "${key}". ${near ? `Did you mean "${near}"?` : `It takes: ${known.join(", ")}.`}`,
    );
  }
}

export function texts(values: readonly (string | readonly string[])[], method: string): string[] {
  const flat = values.flat();
  if (flat.every((value) => typeof value === "string")) return flat;
  throw usageError(`${method}() takes strings.`);
}

/** SQL lists. An object gives each of its expressions a name, which is quoted so that it stays a name. */
export function aliased(
  values: readonly (string | readonly string[] | Readonly<Record<string, string>>)[],
  method: string,
): string[] {
  const named = ([name, expression]: [string, string]): string =>
    `(${texts([expression], method)}) as ${identifier(name)}`;
  return texts(
    values.flatMap((value) =>
      value instanceof Object && !Array.isArray(value) ? Object.entries(value).map(named) : (value as string),
    ),
    method,
  );
}
