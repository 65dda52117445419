/** The `WHERE` clause. `AND` binds tighter than `OR`. */
import { KEY } from "../indexes/kind-entry.js";
import { Key } from "../key/key.js";
import { LIMITS } from "../limits.js";
import type { FilterSpec, Operator } from "../query/query-spec.js";
import type { TokenReader } from "./token-reader.js";
import type { Token } from "./tokens.js";
import type { ValueParser } from "./values.js";

/** Each pair of parentheses can add an `or` and an `and` to the filter's depth. */
const MAX_PARENTHESES = LIMITS.filterNesting / 2 - 1;

/** With the property first. */
const FORWARD: readonly [words: string[], Operator][] = [
  ...(["=", "!=", "<", "<=", ">", ">="] as const).map((symbol): [string[], Operator] => [[symbol], symbol]),
  [["CONTAINS"], "="],
  [["IN"], "in"],
  [["NOT", "IN"], "not-in"],
  [["STARTS", "WITH"], "starts-with"],
];

/** With the value first. */
const BACKWARD = new Map<string, Operator>(
  Object.entries({ "=": "=", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<=", IN: "=" } as const),
);

export class ConditionParser {
  /** A query has at most one, and it applies to the whole. */
  ancestor: { readonly key: Key; readonly token: Token } | undefined;
  readonly #kind: string | undefined;

  constructor(
    private readonly reader: TokenReader,
    private readonly values: ValueParser,
  ) {
    this.#kind = reader.textAfter("FROM");
  }

  /** Filters that must all hold. */
  filters(depth = 0): FilterSpec[] {
    const { reader } = this;
    const before = this.ancestor;
    const alternatives = reader.list(() => reader.list(() => this.#condition(depth), "AND").flat(), "OR");
    if (alternatives.length === 1) return alternatives[0]!;
    if (this.ancestor && this.ancestor !== before) {
      throw reader.error(
        "An ancestor applies to the whole query, so it cannot be inside an OR. Put the OR in parentheses.",
        this.ancestor.token,
      );
    }
    return [
      {
        join: "or",
        filters: alternatives.map((filters) =>
          filters.length === 1 ? filters[0]! : { join: "and", filters },
        ),
      },
    ];
  }

  /** A dotted path, which may be qualified by the query's kind: `Person.name`. */
  property(): string {
    const names = this.reader.list(() => this.reader.name("a property"), ".");
    return names.slice(names.length > 1 && names[0] === this.#kind ? 1 : 0).join(".");
  }

  #condition(depth: number): FilterSpec[] {
    const { reader, values } = this;
    const token = reader.next;
    if (reader.sees("(")) {
      if (depth >= MAX_PARENTHESES)
        throw reader.error(`Parentheses can be nested at most ${MAX_PARENTHESES} deep.`);
      return reader.enclosed(() => this.filters(depth + 1));
    }
    if (values.seesValue) {
      const value = values.operand();
      if (reader.accept("HAS", "DESCENDANT")) return this.#under(this.property(), value, token);
      const operator = [...BACKWARD].find(([word]) => reader.accept(word))?.[1];
      if (!operator) throw reader.expected("a comparison");
      return [{ property: this.property(), operator, value }];
    }
    const property = this.property();
    if (reader.accept("IS")) {
      const operator = reader.accept("NOT") ? "!=" : "=";
      reader.expect("NULL");
      return [{ property, operator, value: null }];
    }
    if (reader.accept("HAS", "ANCESTOR")) return this.#under(property, values.operand(), token);
    const operator = FORWARD.find(([words]) => reader.accept(...words))?.[1];
    if (!operator) throw reader.expected("a comparison, such as =, <, IN, IS NULL or HAS ANCESTOR");
    return [{ property, operator, value: values.operand() }];
  }

  #under(property: string, key: unknown, token: Token): [] {
    if (property !== KEY || !(key instanceof Key))
      throw this.reader.error("Write this as __key__ HAS ANCESTOR KEY(...).", token);
    if (this.ancestor) throw this.reader.error("A query can have only one ancestor.", token);
    this.ancestor = { key, token };
    return [];
  }
}
