/**
 * Prints src/indexes/search/unicode-tables.ts from the Unicode data of the Node that runs it.
 * Stored rows depend on those tables, so this records how they were made. New ones would be a new format.
 */
const SEPARATOR = 0;
const LETTER = 1;
const UNSPACED = 2;
const MARK = 3;

/** Accents, the optional vowels of Hebrew and Arabic, soft hyphens, joiners and variation selectors. */
const IGNORED =
  // eslint-disable-next-line no-misleading-character-class -- It is tested on one code point at a time.
  /[\p{Variation_Selector}\u00ad\u02b9-\u02ff\u0640\u200c\u200d\u2060]|(?=\p{M})[\u0300-\u06ff\u1ab0-\u1aff\u1dc0-\u1dff\u20d0-\u20ff\ufe20-\ufe2f]/u;
const WITHOUT_SPACES =
  /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Hangul}\p{sc=Bopomofo}\p{sc=Yi}\p{sc=Thai}\p{sc=Lao}\p{sc=Khmer}\p{sc=Myanmar}\p{sc=Tai_Tham}\p{sc=New_Tai_Lue}\p{sc=Tai_Le}\p{sc=Javanese}\p{sc=Balinese}\u3006\u3031-\u3035\u30fc]/u;

/** Letters that people type plainly, and that Unicode does not decompose. */
const PLAIN: Record<string, string> = Object.fromEntries(
  "æae œoe øo łl đd ðd þth ħh ŧt ŋn ıi əe ςσ".split(" ").map((pair) => [pair[0]!, pair.slice(1)]),
);

const isWordy = (character: string): boolean => /[\p{L}\p{N}\p{M}]/u.test(character);

function fold(character: string): string {
  if (IGNORED.test(character)) return "";
  const lower = character.normalize("NFKD").toLowerCase().toUpperCase().toLowerCase().normalize("NFKD");
  const kept = [...lower].filter((each) => isWordy(each) && !IGNORED.test(each));
  return kept.map((each) => PLAIN[each] ?? each).join("");
}

function sortOf(character: string): number {
  if (!isWordy(character) && !IGNORED.test(character)) return SEPARATOR;
  const [first] = fold(character);
  // The vowel and the last consonant of a Hangul syllable go with its first.
  if (first === undefined || /\p{M}|[\u1160-\u11ff]/u.test(first)) return MARK;
  return WITHOUT_SPACES.test(first) && !/\p{Nd}/u.test(first) ? UNSPACED : LETTER;
}

const runs: string[] = [];
const folds: string[] = [];
for (let code = 0, start = 0, previous = 0, sort = SEPARATOR; code <= 0x10ffff; code++) {
  const character = String.fromCodePoint(code);
  const own = sortOf(character);
  if (own !== sort) {
    runs.push(sort + (code - start).toString(36));
    [start, sort] = [code, own];
  }
  const isSyllable = code >= 0xac00 && code <= 0xd7a3;
  if (own === SEPARATOR || isSyllable || fold(character) === character) continue;
  const numbers = [code - previous, ...Array.from(fold(character), (each) => each.codePointAt(0)!)];
  folds.push(numbers.map((number) => number.toString(36)).join("."));
  previous = code;
}

const wrapped = (items: string[]): string => items.join(" ").replace(/(.{1,110})(?: |$)/g, "\n$1");

console.log(`/** Made by scripts/unicode-tables.ts from Unicode ${process.versions.unicode}. Stored rows depend on them, so they never change. */

/** From code point 0 on: a digit for the sort of character, and then in base 36 how many in a row have it. */
export const RUNS: string = \`${wrapped(runs)}\`;

/** In base 36: how far a character is from the one before it here, and then the code points that it folds to. */
export const FOLDS: string = \`${wrapped(folds)}\`;`);
