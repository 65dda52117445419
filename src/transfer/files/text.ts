/** An imported file as text, and as lines. */
import { TextDecoder } from "node:util";
import { invalidArgument } from "../../arguments.js";
import { quote } from "../../describe.js";
import { badFile } from "../faults.js";
import type { Spell } from "../spelling.js";
import type { Input } from "./input.js";

/**
 * Reads a file from its start, a piece at a time, with no byte-order mark and with every line end as `\n`.
 * @param keepReturns For a file whose line ends are known to be `\n`, in which a carriage return is data.
 */
export type Text = (keepReturns?: boolean) => AsyncGenerator<string>;

export interface Line {
  readonly line: number;
  readonly text: string;
}

/** The largest entity fits with every character escaped. It bounds the memory that a broken file can take. */
export const MAX_ROW_LENGTH = 64 * 1024 * 1024;

export function decode(input: Input, encoding: string): Text {
  return async function* (keepReturns = false) {
    const decoder = new TextDecoder(encoding, { fatal: true });
    let line = 1;
    let afterReturn = false;
    const piece = (bytes?: Buffer): string => {
      try {
        return decoder.decode(bytes, { stream: bytes !== undefined });
      } catch {
        const [before = ""] = new TextDecoder(encoding).decode(bytes).split(/(?<!^\ufffd*)\ufffd/, 1);
        throw badFile(`The text is not valid ${decoder.encoding}.`, line + countLineEnds(before));
      }
    };
    for await (const bytes of input.bytes()) {
      const raw = piece(bytes);
      const text = (afterReturn && raw.startsWith("\n") ? raw.slice(1) : raw).replace(/\r\n?/g, "\n");
      afterReturn = raw.endsWith("\r");
      line += countLineEnds(text);
      yield keepReturns ? raw : text;
    }
    yield piece();
  };
}

/** At least the first `length` characters, if there are so many. */
export async function startOf(text: Text, length: number): Promise<string> {
  let start = "";
  for await (const piece of text()) if ((start += piece).length >= length) break;
  return start;
}

/** The lines that are not blank, some at a time. */
export async function* linesOf(text: Text): AsyncGenerator<Line[]> {
  let line = 1;
  let rest = "";
  for await (const piece of text()) {
    const parts = piece.split("\n");
    parts[0] = rest + parts[0];
    rest = parts.pop()!;
    yield parts.map((text) => ({ line: line++, text })).filter(({ text }) => /\S/.test(text));
    if (rest.length > MAX_ROW_LENGTH) throw badFile("The line is longer than any entity can be.", line);
  }
  if (/\S/.test(rest)) yield [{ line, text: rest }];
}

export function countLineEnds(text: string): number {
  let count = 0;
  for (let at = text.indexOf("\n"); at >= 0; at = text.indexOf("\n", at + 1)) count++;
  return count;
}

export function checkEncoding(encoding: string, spell: Spell): string {
  try {
    new TextDecoder(encoding);
    return encoding;
  } catch {
    const message = `There is no encoding ${quote(encoding)}. Give ${spell("encoding")} a name such as utf-8, utf-16le, windows-1252 or shift_jis.`;
    throw invalidArgument(message);
  }
}
