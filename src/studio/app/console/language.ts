/** GQL for the code editor: colours and completion. The server's parser finds the errors. */
import type { Completion, CompletionSource } from "@codemirror/autocomplete";
import { HighlightStyle, StreamLanguage, syntaxHighlighting } from "@codemirror/language";
import type { Extension } from "@codemirror/state";
import { tags } from "@lezer/highlight";
import { gqlName, KEYWORDS } from "../../gql-text.js";
import { visible } from "../parts/text.js";

export interface Names {
  kinds(): readonly string[];
  properties(kind: string): Promise<readonly string[]>;
}

const language = StreamLanguage.define({
  token(stream) {
    if (stream.match(/^(['"])(?:\\.|(?!\1).)*\1?/)) return "string";
    if (stream.match(/^`(?:\\.|[^`])*`?/)) return null;
    if (stream.match(/^-?\d[\d.e]*/i)) return "number";
    if (stream.match(/^[\p{L}_$][\p{L}\p{N}_$]*/u))
      return KEYWORDS.includes(stream.current().toUpperCase()) ? "keyword" : null;
    stream.next();
    return null;
  },
});

const colours = HighlightStyle.define([
  { tag: tags.keyword, class: "keyword" },
  { tag: tags.string, class: "text" },
  { tag: tags.number, class: "number" },
]);

export function gqlLanguage(names: Names): Extension {
  return [language, language.data.of({ autocomplete: completions(names) }), syntaxHighlighting(colours)];
}

function completions(names: Names): CompletionSource {
  return async (context) => {
    const word = context.matchBefore(/`?[\p{L}\p{N}_$.]*/u)!;
    const before = context.state.sliceDoc(0, word.from);
    const expectsKind = /\bFROM\s+$/i.test(before);
    const isInString = /['"]/.test(before.replace(/(['"`])(?:\\.|(?!\1).)*\1/gs, ""));
    if (isInString || !(word.text || context.explicit || expectsKind)) return null;

    const offer = (list: readonly string[], type: string): Completion[] =>
      list.map((name) => ({ label: gqlName(name), displayLabel: visible(name), type, boost: 1 }));
    const result = { from: word.from, validFor: /^[\p{L}\p{N}_$.]*$/u };
    if (expectsKind) return { ...result, options: offer(names.kinds(), "class") };
    const [, quoted, bare] = /\bFROM\s+(?:`([^`]+)`|([^\s;)]+))/i.exec(context.state.doc.toString()) ?? [];
    const kind = quoted ?? bare;
    const properties = kind ? await names.properties(kind).catch(() => []) : [];
    const keywords = KEYWORDS.map((label) => ({ label, type: "keyword" }));
    return { ...result, options: [...offer([...properties, "__key__"], "property"), ...keywords] };
  };
}
