/** Quoted text, perhaps still open, or a semicolon outside it. */
const PARTS = /(['"`])(?:\\.|(?!\1)[^\\])*\1?|;/gs;

/** The statements that a semicolon has ended, and what is left after them. */
export function splitStatements(text: string): { statements: string[]; rest: string } {
  const statements: string[] = [];
  let start = 0;
  for (const { 0: part, index } of text.matchAll(PARTS)) {
    if (part !== ";") continue;
    statements.push(text.slice(start, index).trim());
    start = index + 1;
  }
  return { statements: statements.filter(Boolean), rest: text.slice(start).trimStart() };
}
