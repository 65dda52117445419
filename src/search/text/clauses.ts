/** What a person's search text asks for, and where an entity's own text answers it. */
import { textsOf } from "../../indexes/search/text-rows.js";
import type { TextDefinition } from "../../indexes/search/search-index.js";
import { wordsOf, type Word } from "../../indexes/search/words.js";
import type { Indexable } from "../../indexes/values-at.js";

/** One word, or several that must follow each other. */
export interface Clause {
  readonly words: readonly Word[];
  /** The last word need only start so. */
  readonly prefix: boolean;
  readonly excluded: boolean;
}

/** A stretch of a property's text that a search matched. */
export interface MatchRange {
  readonly property: string;
  /** Which of the property's values it is in: its position in an array, and otherwise 0. */
  readonly item: number;
  /** Where the stretch starts in the text, as `slice` takes it. */
  readonly start: number;
  /** Just after its last character. */
  readonly end: number;
}

/** An optional minus, and then a phrase that may lack its closing quote, or a stretch without spaces. */
const PIECE = /(-?)(?:["“”„]([^"“”„]*)["“”„]?(\*?)|([^\s"“”„]+))/g;

/** Any text is a search. What is no word and no operator is ignored. */
export function parseSearch(text: string): Clause[] {
  const clauses = new Map<string, Clause>();
  for (const [, minus, quoted, star, bare] of text.matchAll(PIECE)) {
    const piece = bare ?? quoted! + star!;
    const excluded = minus === "-";
    const all = wordsOf(piece);
    for (const words of bare === undefined || excluded ? [all] : runsOf(all)) {
      const last = words.at(-1);
      if (!last) continue;
      const prefix = !last.unspaced && piece[last.end] === "*";
      const name = `${minus}${words.map((word) => word.text).join(" ")}${prefix ? "*" : ""}`;
      clauses.set(name, { words, prefix, excluded });
    }
  }
  return [...clauses.values()];
}

/** Each word alone, except that characters which were typed together in a script without spaces stay together. */
function runsOf(words: readonly Word[]): Word[][] {
  const runs: Word[][] = [];
  for (const [i, word] of words.entries()) {
    const before = words[i - 1];
    if (word.unspaced && before?.unspaced && before.end === word.start) runs.at(-1)!.push(word);
    else runs.push([word]);
  }
  return runs;
}

/** The searched text of one entity. This is the meaning of a search; postings only narrow it. */
export class EntityText {
  readonly #texts: { property: string; item: number; words: Word[] }[];

  constructor(index: TextDefinition, entity: Indexable) {
    this.#texts = textsOf(index, entity).map(({ property, item, text }) => ({
      property,
      item,
      words: wordsOf(text),
    }));
  }

  meets(clauses: readonly Clause[]): boolean {
    return clauses.every(
      (clause) =>
        clause.excluded !==
        this.#texts.some(({ words }) => words.some((_, at) => standsAt(clause, words, at))),
    );
  }

  /** In order within each value. Ranges that would overlap or touch are one. */
  ranges(clauses: readonly Clause[]): MatchRange[] {
    return this.#texts.flatMap(({ property, item, words }) => {
      const ranges: MatchRange[] = [];
      for (const [at, { start }] of words.entries()) {
        for (const clause of clauses) {
          if (clause.excluded || !standsAt(clause, words, at)) continue;
          const { end } = words[at + clause.words.length - 1]!;
          const earlier = (ranges.at(-1)?.end ?? -1) >= start ? ranges.pop() : undefined;
          ranges.push({
            property,
            item,
            start: earlier?.start ?? start,
            end: Math.max(end, earlier?.end ?? 0),
          });
        }
      }
      return ranges;
    });
  }
}

function standsAt({ words, prefix }: Clause, text: readonly Word[], at: number): boolean {
  if (at + words.length > text.length) return false;
  for (let i = 0; i < words.length; i++) {
    const [found, wanted] = [text[at + i]!.text, words[i]!.text];
    if (found !== wanted && !(prefix && i === words.length - 1 && found.startsWith(wanted))) return false;
  }
  return true;
}
