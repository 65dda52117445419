import { DatastoreError } from "../errors.js";

export interface Token {
  readonly type: "word" | "quoted-name" | "string" | "number" | "binding" | "bound" | "symbol" | "end";
  /** Without quotes or escapes. For a binding, its name or number. */
  readonly text: string;
  /** Where it starts in the source. */
  readonly at: number;
  /** For a value from a template. */
  readonly value?: unknown;
}

const PATTERNS: readonly [Token["type"], RegExp][] = [
  ["number", /[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?(?![\w$])/iy],
  ["word", /[a-z_$\u0080-\uffff][\w$\u0080-\uffff]*/iy],
  ["binding", /@[\w$\u0080-\uffff]+/y],
  ["symbol", /<=|>=|!=|[=<>(),.*+;]/y],
];
const SPACE = /\s*/y;
const ESCAPES = new Map(
  Object.entries({ "0": "\0", b: "\b", n: "\n", r: "\r", t: "\t", Z: "\x1a", "%": "\\%", _: "\\_" }),
);

/** What stands for a template's value when the query is shown in a message. */
const PLACEHOLDER = "?";

/** The text of a query, with holes where a template has values. A value is a token of its own, and never text. */
export class GqlSource {
  readonly #text: string;
  readonly tokens: Token[] = [];

  constructor(pieces: readonly string[], values: readonly unknown[] = []) {
    this.#text = pieces.join(PLACEHOLDER);
    let start = 0;
    for (const [i, piece] of pieces.entries()) {
      this.#tokenize(piece, start, i < values.length);
      start += piece.length;
      if (i < values.length)
        this.tokens.push({ type: "bound", text: PLACEHOLDER, at: start++, value: values[i] });
    }
    this.tokens.push({ type: "end", text: "", at: this.#text.length });
  }

  /** An error that shows the line, with a caret under the column. */
  error(at: number, problem: string): DatastoreError {
    const lines = this.#text.slice(0, at).split("\n");
    const before = [...lines.at(-1)!];
    const shown = before.length > 60 ? ["...", ...before.slice(-57)].join("") : before.join("");
    const after = this.#text.slice(at, at + 60).split("\n")[0]!;
    const place = `${this.#text.includes("\n") ? `line ${lines.length}, ` : ""}column ${before.length + 1}`;
    const excerpt = (shown + after).replace(/\p{Cc}/gu, " ");
    const message = `GQL, ${place}: ${problem}\n  ${excerpt}\n  ${" ".repeat([...shown].length)}^`;
    return Object.assign(new DatastoreError("INVALID_QUERY", message), { position: at });
  }

  #tokenize(piece: string, start: number, valueFollows: boolean): void {
    const match = (pattern: RegExp, at: number): string | undefined => (
      (pattern.lastIndex = at),
      pattern.exec(piece)?.[0]
    );
    for (let at = match(SPACE, 0)!.length; at < piece.length; at += match(SPACE, at)!.length) {
      if (`'"\``.includes(piece[at]!)) {
        const quoted = readQuoted(piece, at);
        if (!quoted) {
          const advice = valueFollows
            ? " A template's value is bound as it is, so write it without quotes."
            : "";
          throw this.error(start + at, `This quote is never closed.${advice}`);
        }
        this.tokens.push({
          type: piece[at] === "`" ? "quoted-name" : "string",
          text: quoted.text,
          at: start + at,
        });
        at = quoted.end;
        continue;
      }
      const found = PATTERNS.find(([, pattern]) => match(pattern, at) !== undefined);
      if (!found)
        throw this.error(
          start + at,
          `${JSON.stringify(piece[at])} cannot stand here. Put an unusual name in backquotes.`,
        );
      const text = match(found[1], at)!;
      this.tokens.push({
        type: found[0],
        text: found[0] === "binding" ? text.slice(1) : text,
        at: start + at,
      });
      at += text.length;
    }
  }
}

/** A quote within the text is doubled, or follows a backslash. */
function readQuoted(source: string, start: number): { text: string; end: number } | undefined {
  const quote = source[start];
  let text = "";
  for (let at = start + 1; at < source.length; at++) {
    const character = source[at]!;
    if (character === quote && source[++at] !== quote) return { text, end: at };
    text += character === "\\" ? (ESCAPES.get(source[++at] ?? "") ?? source[at]) : character;
  }
  return undefined;
}
