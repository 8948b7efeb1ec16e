/** Every entry of every kind, from which the reference page, `geoshard functions` and the hints in errors are made. */
import { usageError } from "../../errors.js";
import { nearestName, shown } from "../../words.js";
import { AGGREGATE_FUNCTIONS } from "../aggregates/resolve.js";
import type { Entry, Signature } from "../entry.js";
import { signatureText } from "../typing/overload.js";
import { typeText } from "../typing/types.js";
import { WINDOW_FUNCTIONS } from "../window/resolve.js";
import { SCALAR_FAMILIES } from "./functions.js";

/** By the headings of the reference page. */
export const FAMILIES: Readonly<Record<string, readonly Entry<Signature>[]>> = {
  ...SCALAR_FAMILIES,
  Aggregates: AGGREGATE_FUNCTIONS,
  "Window functions": WINDOW_FUNCTIONS,
};

export const WHERE_LISTED = "The command `geoshard functions` lists them.";

/** Names that only syntax or a plan gives. */
const NOT_CALLED = /^(and|or|not|in|case|cast|list|slice|subscript|field|transform|sphere_box|i?like|like_escape)$|\W/;

export function namesOf({ name, aliases = [] }: Entry<Signature>): string[] {
  return [name, ...aliases];
}

/** Each once, with its result where that does not follow from the arguments. */
export function signaturesOf({ overloads, givesRows }: Entry<Signature>): string[] {
  const texts = overloads.map((signature) => {
    const { result } = signature;
    const given = givesRows
      ? "rows"
      : typeof result === "function"
        ? undefined
        : result === "any"
          ? result
          : typeText(result);
    return `${signatureText(signature)}${given ? ` → ${given}` : ""}`;
  });
  return [...new Set(texts)];
}

/** The signatures of a name in lower case, as a function of any kind. */
export function signaturesNamed(name: string): Pick<Entry<Signature>, "name" | "overloads"> {
  const entries = Object.values(FAMILIES)
    .flat()
    .filter((entry) => namesOf(entry).some((own) => own.toLowerCase() === name));
  return { name, overloads: entries.flatMap(({ overloads }) => overloads) };
}

/** Each name that SQL can call, with its entry. */
export function calledFunctions(): [string, Entry<Signature>][] {
  return Object.values(FAMILIES)
    .flat()
    .flatMap((entry) => namesOf(entry).map((name): [string, Entry<Signature>] => [name, entry]))
    .filter(([name]) => !NOT_CALLED.test(name));
}

/** The function that the user most likely meant. Someone who types capitals gets the spelling of the docs. */
export function nearestFunction(typed: string): string | undefined {
  const names = calledFunctions().map(([name]) => name);
  const near = names.find((name) => name.toLowerCase() === `st_${typed.toLowerCase()}`) ?? nearestName(typed, names);
  return typed === typed.toLowerCase() ? near?.toLowerCase() : near;
}

export function unknownFunction(typed: string): Error {
  const near = nearestFunction(typed);
  return usageError(`There is no function ${shown(typed)}. ${near ? `Did you mean ${near}?` : WHERE_LISTED}`);
}
