import { quote } from "../describe.js";
import type { DatastoreError } from "../errors.js";
import type { GqlSource, Token } from "./tokens.js";

/** These need backquotes to serve as names. Every other keyword is known by its place. */
const RESERVED = new Set(
  "AND ASC BY DESC DISTINCT FALSE FROM HAS IN IS LIMIT NOT NULL OFFSET OR ORDER SELECT TRUE WHERE".split(" "),
);

/** A position among the tokens of a query. Keywords match in any letter case. */
export class TokenReader {
  #position = 0;

  constructor(private readonly source: GqlSource) {}

  get next(): Token {
    return this.#peek(0);
  }

  take(): Token {
    const token = this.next;
    this.#position++;
    return token;
  }

  /** Whether these keywords or symbols come next. */
  sees(...texts: string[]): boolean {
    return texts.every((text, ahead) => {
      const token = this.#peek(ahead);
      return (token.type === "word" || token.type === "symbol") && token.text.toUpperCase() === text;
    });
  }

  accept(...texts: string[]): boolean {
    const seen = this.sees(...texts);
    if (seen) this.#position += texts.length;
    return seen;
  }

  expect(...texts: string[]): void {
    for (const text of texts)
      if (!this.accept(text)) throw this.expected(/\w/.test(text) ? text : quote(text));
  }

  /** One or more items, with a separator between them. */
  list<T>(item: () => T, separator = ","): T[] {
    const items = [item()];
    while (this.accept(separator)) items.push(item());
    return items;
  }

  /** What stands in parentheses. */
  enclosed<T>(inner: () => T): T {
    this.expect("(");
    const result = inner();
    this.expect(")");
    return result;
  }

  name(what: string): string {
    const { type, text } = this.next;
    if (type === "word" && RESERVED.has(text.toUpperCase())) {
      throw this.error(
        `Expected ${what}, found the keyword ${text.toUpperCase()}. If it is a name, put it in backquotes.`,
      );
    }
    if ((type !== "word" && type !== "quoted-name") || text === "" || !text.isWellFormed())
      throw this.expected(what);
    return this.take().text;
  }

  /** Looks ahead for a reserved word, and gives the text that follows it. */
  textAfter(reserved: string): string | undefined {
    const { tokens } = this.source;
    const at = tokens.findIndex(({ type, text }) => type === "word" && text.toUpperCase() === reserved);
    return at < 0 ? undefined : tokens[at + 1]!.text;
  }

  expected(what: string): DatastoreError {
    const { type, text } = this.next;
    return this.error(
      `Expected ${what}, found ${type === "end" ? "the end" : type === "bound" ? "a bound value" : quote(text)}.`,
    );
  }

  error(problem: string, token = this.next): DatastoreError {
    return this.source.error(token.at, problem);
  }

  #peek(ahead: number): Token {
    const { tokens } = this.source;
    return tokens[Math.min(this.#position + ahead, tokens.length - 1)]!;
  }
}
