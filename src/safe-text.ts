/** Makes text from a database, a file or an argument safe to show on a terminal. */

/** Controls, line separators, and the marks that reorder the text around them. */
const UNSAFE = /[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu;
const SHORT_ESCAPES: Readonly<Record<string, string>> = { "\n": "\\n", "\r": "\\r", "\t": "\\t" };

/** The escapes are JSON's, so one line of JSON keeps its meaning. */
export function safeLine(text: string): string {
  return text.replace(
    UNSAFE,
    (character) => SHORT_ESCAPES[character] ?? `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** The same, keeping line breaks. */
export function safeLines(text: string): string {
  return text.split("\n").map(safeLine).join("\n");
}

export function withoutPasswords(text: string): string {
  return text.replace(/(:\/+[^\s:/]*:)\S*@/g, "$1***@").replace(/(password=)[^\s&]+/gi, "$1***");
}
