/** The SQL editor. It lives in a shadow root, where its styles need no exception from the page's policy. */
import {
  acceptCompletion,
  autocompletion,
  type CompletionSource,
  closeBrackets,
  closeCompletion,
} from "@codemirror/autocomplete";
import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { keywordCompletionSource, PostgreSQL } from "@codemirror/lang-sql";
import { bracketMatching, HighlightStyle, syntaxHighlighting } from "@codemirror/language";
import { setDiagnostics } from "@codemirror/lint";
import { drawSelection, EditorView, keymap, lineNumbers, placeholder } from "@codemirror/view";
import { tags } from "@lezer/highlight";

const COLORS = HighlightStyle.define([
  { tag: tags.keyword, color: "#7a3fb0" },
  { tag: tags.string, color: "#17693b" },
  { tag: [tags.number, tags.bool, tags.null], color: "#b0520a" },
  { tag: tags.typeName, color: "#1452b3" },
  { tag: tags.comment, color: "#6b7280" },
]);

const THEME = EditorView.theme({
  "&": { height: "100%", fontSize: "13px" },
  "&.cm-focused": { outline: "none" },
  ".cm-scroller": { fontFamily: "var(--code)", lineHeight: "1.55" },
  ".cm-content": { padding: "10px 0" },
  ".cm-gutters": { background: "var(--paper)", border: "none", color: "#9aa3b0", paddingLeft: "6px" },
  ".cm-lintRange-error": { backgroundColor: "#fde7e5" },
  ".cm-completionInfo": { whiteSpace: "pre-wrap", fontSize: "12px" },
});

/** The words that a query is made of. The dialect's whole list would bury the names. */
const KEYWORD =
  /^(select|from|where|group|by|having|order|limit|offset|join|left|right|full|cross|lateral|on|using|as|and|or|not|in|is|null|between|like|ilike|case|when|then|else|end|distinct|union|all|intersect|except|exists|with|over|partition|filter|asc|desc|cast|create|table|insert|into|drop|copy|to|explain|analyze|describe|values|true|false|interval|geography|geometry)$/;

export class Editor {
  private readonly view: EditorView;

  constructor(host: HTMLElement, complete: CompletionSource, run: () => void) {
    const root = host.attachShadow({ mode: "open" });
    const words = keywordCompletionSource(PostgreSQL);
    const keywords: CompletionSource = async (context) => {
      const found = context.matchBefore(/\.\w*/) ? null : await words(context);
      return found && { ...found, options: found.options.filter(({ label }) => KEYWORD.test(label)) };
    };
    const keys = [
      {
        key: "Mod-Enter",
        run(): boolean {
          run();
          return true;
        },
      },
      { key: "Tab", run: acceptCompletion },
    ];
    this.view = new EditorView({
      root,
      parent: root,
      extensions: [
        keymap.of([...keys, ...defaultKeymap, ...historyKeymap]),
        PostgreSQL.language,
        autocompletion({ override: [complete, keywords], icons: false }),
        [history(), lineNumbers(), drawSelection(), bracketMatching(), closeBrackets(), EditorView.lineWrapping],
        [THEME, syntaxHighlighting(COLORS), placeholder("select * from …")],
        EditorView.contentAttributes.of({ "aria-label": "SQL" }),
      ],
    });
  }

  get text(): string {
    return this.view.state.doc.toString();
  }

  set text(insert: string) {
    this.view.dispatch({ changes: { from: 0, to: this.view.state.doc.length, insert } });
    this.mark(null);
  }

  /** What is selected, or else all of it, and where that starts. */
  get chosen(): { sql: string; offset: number } {
    const { from, to } = this.view.state.selection.main;
    return from < to ? { sql: this.view.state.sliceDoc(from, to), offset: from } : { sql: this.text, offset: 0 };
  }

  insert(text: string): void {
    this.view.dispatch(this.view.state.replaceSelection(text));
    this.focus();
  }

  focus(): void {
    this.view.focus();
  }

  /** Underlines the word or the quoted text at an error's place. */
  mark(error: { start: number; message: string } | null): void {
    closeCompletion(this.view);
    const { state } = this.view;
    const diagnostics = (error ? [error] : []).map(({ start, message }) => {
      const from = Math.max(0, Math.min(start, this.text.trimEnd().length - 1));
      const [word = ""] = /^(?:"[^"\n]*"|'[^'\n]*'|[\p{L}\p{N}_$.]+|\S)/u.exec(state.sliceDoc(from, from + 200)) ?? [];
      return { from, to: from + word.length, severity: "error" as const, message };
    });
    const effects = diagnostics.map(({ from }) => EditorView.scrollIntoView(from));
    this.view.dispatch(setDiagnostics(state, diagnostics), { effects });
  }
}
