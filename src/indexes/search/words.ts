/** Splits text into words, without case or accents. It uses frozen tables, so every Node gives the same words. */
import { FOLDS, RUNS } from "./unicode-tables.js";

export interface Word {
  /** Folded. */
  text: string;
  /** Where it stands in the text, as `slice` takes it. */
  readonly start: number;
  end: number;
  /** In a script that has no spaces, each character counts as a word. */
  readonly unspaced: boolean;
}

const SORT = { separator: 0, letter: 1, unspaced: 2, mark: 3 };
/** Added to the sort of a character that does not fold to itself. */
const FOLDED = 4;

const HANGUL = { first: 0xac00, count: 11_172, lead: 0x1100, vowel: 0x1161, tail: 0x11a7 };

interface Tables {
  readonly sorts: Uint8Array;
  readonly folds: ReadonlyMap<number, string>;
}

let tables: Tables | undefined;

export function wordsOf(text: string): Word[] {
  const { sorts, folds } = (tables ??= readTables());
  const words: Word[] = [];
  let word: Word | undefined;
  /** From here on, the word's characters fold to themselves and are yet to be copied into it. */
  let plain = 0;
  for (let at = 0, next; at <= text.length; at = next) {
    const code = text.codePointAt(at) ?? 0;
    next = at + (code > 0xffff ? 2 : 1);
    const sort = sorts[code]! & ~FOLDED;
    if (word && sort !== SORT.mark && (sort !== SORT.letter || word.unspaced)) {
      word.text += text.slice(plain, (word.end = at));
      words.push(word);
      word = undefined;
    }
    if (sort === SORT.separator) continue;
    const fold = sorts[code]! & FOLDED ? (folds.get(code) ?? lettersOfSyllable(code)) : undefined;
    if (!word && fold === "") continue;
    word ??= { text: "", start: (plain = at), end: next, unspaced: sort === SORT.unspaced };
    if (fold === undefined) continue;
    word.text += text.slice(plain, at) + fold;
    plain = next;
  }
  return words;
}

function lettersOfSyllable(code: number): string {
  const n = code - HANGUL.first;
  const start = String.fromCharCode(
    HANGUL.lead + Math.floor(n / 588),
    HANGUL.vowel + Math.floor((n % 588) / 28),
  );
  return n % 28 === 0 ? start : start + String.fromCharCode(HANGUL.tail + (n % 28));
}

function readTables(): Tables {
  const sorts = new Uint8Array(0x110000);
  let code = 0;
  for (const run of RUNS.trim().split(/\s/))
    sorts.fill(Number(run[0]), code, (code += parseInt(run.slice(1), 36)));
  sorts.fill(SORT.unspaced | FOLDED, HANGUL.first, HANGUL.first + HANGUL.count);

  const folds = new Map<number, string>();
  code = 0;
  for (const fold of FOLDS.trim().split(/\s/)) {
    const [step, ...codes] = fold.split(".").map((number) => parseInt(number, 36));
    sorts[(code += step!)]! |= FOLDED;
    folds.set(code, String.fromCodePoint(...codes));
  }
  return { sorts, folds };
}
