/** The values of GQL: literals and bindings. */
import { DatastoreError } from "../errors.js";
import type { KeyId } from "../key/key-parts.js";
import { Key } from "../key/key.js";
import { Annotated } from "../value/annotated.js";
import { GeoPoint } from "../value/geo-point.js";
import type { GqlOptions } from "./statement.js";
import type { TokenReader } from "./token-reader.js";

const CONSTANTS = new Map([
  ["TRUE", true],
  ["FALSE", false],
  ["NULL", null],
]);
const CONSTRUCTORS = ["KEY", "DATETIME", "BLOB", "GEOPOINT", "ARRAY"];
const DATETIME = /^(\d{4}-\d\d-\d\d)(?:T(\d\d:\d\d:\d\d)(?:\.(\d{1,6}))?(Z|[+-]\d\d:\d\d))?$/i;

export class ValueParser {
  constructor(
    private readonly reader: TokenReader,
    private readonly options: GqlOptions,
  ) {}

  get seesValue(): boolean {
    const { reader } = this;
    return (
      ["string", "number", "binding", "bound"].includes(reader.next.type) ||
      [...CONSTANTS.keys()].some((word) => reader.sees(word)) ||
      CONSTRUCTORS.some((word) => reader.sees(word, "("))
    );
  }

  /** One value, or a list: `ARRAY(1, 2)`, or as in SQL `(1, 2)`. */
  operand(): unknown {
    const { reader } = this;
    if (!reader.sees("(") && !reader.sees("ARRAY", "(")) return this.#single();
    reader.accept("ARRAY");
    return reader.enclosed(() => (reader.sees(")") ? [] : reader.list(() => this.#single())));
  }

  /** A number or a binding. */
  quantity(): unknown {
    if (this.reader.next.type === "number") return this.#number();
    if (this.#seesBinding()) return this.#binding();
    throw this.reader.expected("a number");
  }

  #single(): unknown {
    const { reader } = this;
    const token = reader.next;
    if (this.#seesBinding()) return this.#binding();
    if (!this.seesValue || reader.sees("ARRAY")) throw reader.expected("a value, such as 'text' in quotes");
    if (this.options.allowLiterals === false)
      throw reader.error("Literals are not allowed in this query. Use a binding.");
    if (token.type === "number") return this.#number();
    reader.take();
    if (token.type === "string") return token.text;
    const word = token.text.toUpperCase();
    if (CONSTANTS.has(word)) return CONSTANTS.get(word);
    try {
      return reader.enclosed(() => this.#construct(word));
    } catch (error) {
      throw error instanceof DatastoreError && error.code !== "INVALID_QUERY"
        ? reader.error(error.message, token)
        : error;
    }
  }

  #construct(word: string): unknown {
    const { reader } = this;
    if (word === "KEY") return this.#key();
    if (word === "GEOPOINT") {
      const latitude = this.quantity();
      reader.expect(",");
      return new GeoPoint(latitude as number, this.quantity() as number);
    }
    const token = reader.next;
    const text = this.#text();
    if (word === "BLOB") {
      if (!/^[\w+/-]*={0,2}$/.test(text)) throw reader.error("A BLOB is written in base64.", token);
      return Buffer.from(text, "base64");
    }
    const date = parseDatetime(text);
    if (!date)
      throw reader.error(
        "A DATETIME is written as '2024-02-29T13:30:00.5Z', with Z or an offset, or as a date alone.",
        token,
      );
    return date;
  }

  #key(): Key {
    const { reader } = this;
    const option = (word: string): string | undefined => {
      if (!reader.sees(word, "(")) return undefined;
      reader.take();
      const text = reader.enclosed(() => this.#text());
      reader.expect(",");
      return text;
    };
    const partition = { app: option("PROJECT"), namespace: option("NAMESPACE") ?? this.options.namespace };
    let key: Key | undefined;
    do {
      const kind = reader.next.type === "string" ? reader.take().text : reader.name("a kind");
      reader.expect(",");
      const id = (reader.next.type === "string" ? reader.take().text : this.quantity()) as KeyId;
      key = key ? key.child(kind, id ?? 0) : Key.of(kind, id, partition);
    } while (reader.accept(","));
    return key;
  }

  #text(): string {
    const token = this.reader.next;
    const text = this.#seesBinding()
      ? this.#binding()
      : token.type === "string"
        ? this.reader.take().text
        : undefined;
    if (typeof text === "string") return text;
    throw this.reader.error("Expected a string.", token);
  }

  #number(): number | bigint {
    const token = this.reader.take();
    const number = Number(token.text);
    if (Number.isSafeInteger(number) || !/^[+-]?\d+$/.test(token.text)) return number;
    if (Math.abs(number) <= 2 ** 63 && BigInt.asIntN(64, BigInt(token.text)) === BigInt(token.text))
      return BigInt(token.text);
    throw this.reader.error("This integer does not fit an int64. Add .0 to mean a double.", token);
  }

  #seesBinding(): boolean {
    return this.reader.next.type === "binding" || this.reader.next.type === "bound";
  }

  #binding(): unknown {
    const token = this.reader.take();
    if (token.type === "bound") return token.value;
    if (!this.options.bindings?.has(token.text))
      throw this.reader.error(`No value is bound to @${token.text}.`, token);
    return this.options.bindings.get(token.text);
  }
}

/** Annotated if it has microseconds. */
function parseDatetime(text: string): Date | Annotated | undefined {
  const [, day, time = "00:00:00", fraction = "", zone = "Z"] = DATETIME.exec(text) ?? [];
  const digits = fraction.padEnd(6, "0");
  const date = new Date(`${day}T${time}.${digits.slice(0, 3)}${zone.toUpperCase()}`);
  // `Date` would take 30 February for a day in March.
  if (Number.isNaN(date.getTime()) || !new Date(`${day}T00:00Z`).toISOString().startsWith(day!))
    return undefined;
  const micros = Number(digits.slice(3));
  return micros > 0 ? new Annotated(date, { micros }) : date;
}
