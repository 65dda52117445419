/** Ordinary JSON and JSON Lines. Unlike in an export, a name that starts with `$` means nothing here. */
import { randomUUID } from "node:crypto";
import { TextDecoder } from "node:util";
import { describe, quote } from "../../describe.js";
import { messageOf } from "../../errors.js";
import { isPlainObject } from "../../value/value.js";
import { badFile, type Faults, type Place } from "../faults.js";
import { linesOf, MAX_ROW_LENGTH, type Text } from "../files/text.js";
import type { Spell } from "../spelling.js";
import type { Row, Table } from "../table/table.js";

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;
const LONG_INTEGER = /^-?\d{16,}$/;
/** Files that were joined keep their byte-order marks. */
const LEADING_MARKS = /^\ufeff+/;
const MARK = randomUUID();

export function jsonLinesTable(text: Text): Table {
  return {
    async *rows(faults) {
      for await (const lines of linesOf(text))
        yield lines.flatMap(
          ({ line, text }) =>
            faults.attempt({ line }, () => toRow({ line }, parseJson(text.replace(LEADING_MARKS, "")))) ?? [],
        );
    },
  };
}

/** An array of objects, or objects one after another, laid out in any way. */
export async function jsonTable(text: Text, isArray: boolean): Promise<Table> {
  const { Tokenizer, TokenParser, TokenType } = await import("@streamparser/json");
  class ExactTokenizer extends Tokenizer {
    constructor() {
      super();
      // It decodes a string in runs, and would take U+FEFF at the start of each for a byte-order mark. No option stops that.
      const { bufferedString } = this as unknown as { bufferedString: { decoder: TextDecoder } };
      bufferedString.decoder = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
    }

    protected override parseNumber(digits: string): number {
      return exactNumber(digits) as number;
    }
  }

  async function* rows(faults: Faults): AsyncGenerator<Row[]> {
    const tokenizer = new ExactTokenizer();
    const parser = new TokenParser({ paths: [isArray ? "$.*" : "$"], keepStack: false, separator: "" });
    const found: Row[] = [];
    let [line, start, item, depth, length] = [1, 1, 0, 0, 0];
    tokenizer.onToken = (token) => {
      if (depth === (isArray ? 1 : 0)) start = line;
      if (token.token === TokenType.LEFT_BRACE || token.token === TokenType.LEFT_BRACKET) depth++;
      else if (token.token === TokenType.RIGHT_BRACE || token.token === TokenType.RIGHT_BRACKET) depth--;
      else if (depth === 0) throw new Error("a value or a comma stands outside any array or object");
      parser.write(token);
    };
    parser.onValue = ({ value }) => {
      const place = { line: start, item: ++item };
      faults.attempt(place, () => found.push(toRow(place, value)));
      length = 0;
    };
    const feed = (step: () => void): void => {
      try {
        step();
      } catch (error) {
        throw badFile(
          `This is not JSON: ${messageOf(error).replace(/ (?:at (?:chunk )?position .*|in state \w+)/, "")}.`,
          line,
        );
      }
    };
    for await (const piece of text()) {
      for (const part of piece.split(/(?<=\n)/)) {
        feed(() => tokenizer.write(depth > 0 ? part : part.replace(LEADING_MARKS, "")));
        if (part.endsWith("\n")) line++;
      }
      if ((length += piece.length) > MAX_ROW_LENGTH)
        throw badFile(
          "The object is larger than any entity can be. Rows must be in an array at the top of the file.",
          start,
        );
      yield found.splice(0);
    }
    if (depth > 0) throw badFile("The JSON is cut short.", line);
    feed(() => tokenizer.end());
  }
  return { rows, inArray: isArray };
}

/** Refuses `{"data": [...]}`, which would otherwise become one large entity. */
export function checkNotWrapper({ line, names, values }: Row, spell: Spell): void {
  const at = values.findIndex(
    (value) => Array.isArray(value) && value.length > 0 && value.every(isPlainObject),
  );
  if (at < 0) return;
  const message = `The file is one object, and ${quote(names[at]!)} in it looks like the rows. Import that array by itself, or pass ${spell("format", "json")} to store the object as one entity.`;
  throw badFile(message, line);
}

/** Refuses the JSON of `get` and `query`, whose keys and tagged values would be stored as plain data. */
export function checkNotPrinted({ line, names, values: [key, properties] }: Row, spell: Spell): void {
  const isEntity = names.join() === "key,properties" && isPlainObject(properties);
  if (!isEntity || typeof key !== "string" || !/^\/.+:/.test(key)) return;
  const message = `This looks like what get and query print, which "ancestore put" reads back. To store each row as it stands, pass ${spell("format", "json")}.`;
  throw badFile(message, line);
}

/** Like `JSON.parse`, which would round long integers. */
export function parseJson(text: string): unknown {
  try {
    const rounded: unknown = JSON.parse(text);
    if (!/\d{16}/.test(text)) return rounded;
    const marked = text.replace(STRING_OR_NUMBER, (token) =>
      LONG_INTEGER.test(token) ? `"${MARK}${token}"` : token,
    );
    return JSON.parse(marked, (_, value: unknown) =>
      typeof value === "string" && value.startsWith(MARK) ? exactNumber(value.slice(MARK.length)) : value,
    );
  } catch (error) {
    throw badFile(`This is not JSON: ${messageOf(error)}.`);
  }
}

/** An integer that a double would round becomes a bigint, or text beyond int64. */
function exactNumber(digits: string): number | bigint | string {
  const value = Number(digits);
  if (!LONG_INTEGER.test(digits) || Number.isSafeInteger(value)) return value;
  const integer = BigInt(digits);
  if (BigInt.asIntN(64, integer) === integer) return integer;
  return String(value) === digits ? value : digits;
}

function toRow({ line, item }: Place, json: unknown): Row {
  if (!isPlainObject(json)) throw badFile(`A row must be an object, got ${describe(json)}.`);
  return { line, item, names: Object.keys(json), values: Object.values(json) };
}
