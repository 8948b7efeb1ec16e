import type { Completion, CompletionSource } from "@codemirror/autocomplete";
import { syntaxTree } from "@codemirror/language";
import { type Names, suggestionsAt } from "../../../services/core/completion.js";
import type { FunctionView, TableView } from "../../../services/core/map/data.js";

const BOOSTS = { column: 2, table: 1, function: -1 };

export function completion(known: {
  tables: readonly TableView[];
  functions: readonly FunctionView[];
}): CompletionSource {
  return (context) => {
    const { state, pos, explicit } = context;
    if (/String|Comment/.test(syntaxTree(state).resolveInner(pos, -1).name)) return null;
    if (!explicit && !context.matchBefore(/[\p{L}_."]\d*/u)) return null;
    const names: Names = known;
    const { from, suggestions } = suggestionsAt(state.doc.toString(), pos, names);
    const options = suggestions.map(({ kind, name, text, detail }): Completion => {
      const entry = kind === "function" ? known.functions.find((own) => own.name === name) : undefined;
      const info = entry && `${entry.description}\n\n${entry.signatures.slice(0, 6).join("\n")}`;
      return { label: name, apply: text, detail, info, boost: BOOSTS[kind] };
    });
    return { from, options, validFor: /^[\p{L}\p{N}_]*$/u };
  };
}
