/** What stands between `SELECT` and `FROM`, and the terms that it is made of. */
import type { TokenReader } from "./token-reader.js";
import type { Aggregation, Term } from "./statement.js";
import type { Token } from "./tokens.js";

const AGGREGATES = ["COUNT", "COUNT_UP_TO", "SUM", "AVG", "MIN", "MAX"];

/** A term, and where it starts. */
export interface Placed<T extends Term = Term> {
  readonly term: T;
  readonly token: Token;
}

export interface SelectList {
  readonly token: Token;
  /** Absent for `*`. */
  readonly items: readonly Placed[] | undefined;
  readonly distinct: readonly string[];
}

export class SelectListParser {
  constructor(
    private readonly reader: TokenReader,
    private readonly property: () => string,
    private readonly count: () => number | undefined,
  ) {}

  list(): SelectList {
    const { reader } = this;
    const token = reader.next;
    if (reader.sees("DISTINCT") && !reader.sees("DISTINCT", "ON", "(")) {
      reader.take();
      const items = reader.list(() => this.#placed(() => this.#plain()));
      return { token, items, distinct: items.map(({ term }) => term.property) };
    }
    const distinct = reader.accept("DISTINCT", "ON") ? reader.enclosed(() => reader.list(this.property)) : [];
    if (reader.accept("*")) return { token, items: undefined, distinct };
    const items =
      distinct.length > 0
        ? reader.list(() => this.#placed(() => this.#plain()))
        : this.#aliased(() => this.term());
    return { token, items, distinct };
  }

  aggregations(): Aggregation[] {
    return this.#aliased(() => this.#aggregation()).map(({ term }) => term);
  }

  /** A property or an aggregate, with no alias. */
  term(): Term {
    return AGGREGATES.some((word) => this.reader.sees(word, "(")) ? this.#aggregation() : this.#plain();
  }

  #plain(): Extract<Term, { operation: "property" }> {
    return { operation: "property", property: this.property(), alias: undefined };
  }

  #aggregation(): Aggregation {
    const { reader } = this;
    const word = AGGREGATES.find((candidate) => reader.accept(candidate));
    if (!word) throw reader.expected("COUNT, COUNT_UP_TO, SUM, AVG, MIN or MAX");
    return reader.enclosed((): Aggregation => {
      if (word === "COUNT") reader.expect("*");
      if (word.startsWith("COUNT"))
        return { operation: "count", upTo: word === "COUNT" ? undefined : this.count(), alias: undefined };
      const operation = word.toLowerCase() as "sum" | "avg" | "min" | "max";
      return { operation, property: this.property(), alias: undefined };
    });
  }

  #aliased<T extends Term>(read: () => T): Placed<T>[] {
    const { reader } = this;
    const aliases = new Map<string, T>();
    return reader.list(() =>
      this.#placed(() => {
        const term = read();
        if (!reader.accept("AS")) return term;
        const token = reader.next;
        const alias = reader.name("a name");
        const other = aliases.get(alias);
        if (other) {
          const what = other.operation === "property" ? "column" : "aggregate";
          throw reader.error(`Another ${what} already has this name.`, token);
        }
        aliases.set(alias, term);
        return { ...term, alias };
      }),
    );
  }

  #placed<T extends Term>(read: () => T): Placed<T> {
    const token = this.reader.next;
    return { term: read(), token };
  }
}
