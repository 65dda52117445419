import { ConditionParser } from "./conditions.js";
import { CursorBinding, type Aggregation, type GqlOptions, type GqlStatement } from "./statement.js";
import { TokenReader } from "./token-reader.js";
import type { GqlSource } from "./tokens.js";
import { ValueParser } from "./values.js";

const AGGREGATES = ["COUNT", "COUNT_UP_TO", "SUM", "AVG", "MIN", "MAX"];

type Select = Omit<GqlStatement, "explain">;

/** A result position: a count, a cursor, or one of each. */
interface Position {
  count?: number;
  cursor?: Uint8Array;
}

/** Any input gives a statement, or an `INVALID_QUERY` that points at the fault. */
export function parseGql(source: GqlSource, options: GqlOptions = {}): GqlStatement {
  return new Parser(new TokenReader(source), options).statement();
}

class Parser {
  readonly #values: ValueParser;
  readonly #conditions: ConditionParser;

  constructor(
    private readonly reader: TokenReader,
    options: GqlOptions,
  ) {
    this.#values = new ValueParser(reader, options);
    this.#conditions = new ConditionParser(reader, this.#values);
  }

  statement(): GqlStatement {
    const { reader } = this;
    const explain = reader.accept("EXPLAIN") ? { analyze: reader.accept("ANALYZE") } : undefined;
    const select = reader.accept("AGGREGATE") ? this.#aggregateOver() : this.#select(true);
    reader.accept(";");
    if (reader.next.type !== "end")
      throw reader.expected(
        "the end of the query, or its clauses in the order FROM, WHERE, ORDER BY, LIMIT, OFFSET",
      );
    return { ...select, explain };
  }

  #aggregateOver(): Select {
    const aggregations = this.#aggregations();
    this.reader.expect("OVER");
    return { ...this.reader.enclosed(() => this.#select(false)), aggregations };
  }

  #select(mayAggregate: boolean): Select {
    const { reader } = this;
    reader.expect("SELECT");
    const aggregates = mayAggregate && AGGREGATES.some((word) => reader.sees(word, "("));
    const aggregations = aggregates ? this.#aggregations() : [];
    const { projection, distinct } = aggregates
      ? { projection: undefined, distinct: [] }
      : this.#projection();
    const kind = reader.accept("FROM") ? reader.name("a kind") : undefined;
    const filters = reader.accept("WHERE") ? this.#conditions.filters() : [];
    const sorts = reader.accept("ORDER") ? this.#sorts() : [];
    const limit = reader.accept("LIMIT") ? this.#limit() : {};
    const offset = reader.accept("OFFSET") ? this.#offset() : {};
    return {
      aggregations,
      kind,
      projection,
      distinct,
      ancestor: this.#conditions.ancestor?.key,
      filters,
      sorts,
      limit: limit.count,
      endCursor: limit.cursor,
      offset: offset.count,
      startCursor: offset.cursor,
    };
  }

  #projection(): Pick<Select, "projection" | "distinct"> {
    const { reader } = this;
    const properties = (): string[] => reader.list(() => this.#conditions.property());
    if (reader.sees("DISTINCT") && !reader.sees("DISTINCT", "ON", "(")) {
      reader.take();
      const projection = properties();
      return { projection, distinct: projection };
    }
    const distinct = reader.accept("DISTINCT", "ON") ? reader.enclosed(properties) : [];
    return { projection: reader.accept("*") ? undefined : properties(), distinct };
  }

  #aggregations(): Aggregation[] {
    const { reader } = this;
    const aliases = new Set<string>();
    return reader.list(() => {
      const word = AGGREGATES.find((candidate) => reader.accept(candidate));
      if (!word) throw reader.expected("COUNT, COUNT_UP_TO, SUM, AVG, MIN or MAX");
      const aggregate = reader.enclosed(() => {
        if (word === "COUNT") return (reader.expect("*"), { operation: "count", upTo: undefined } as const);
        if (word === "COUNT_UP_TO")
          return { operation: "count", upTo: this.#position({}, false).count } as const;
        return {
          operation: word.toLowerCase() as "sum" | "avg" | "min" | "max",
          property: this.#conditions.property(),
        };
      });
      if (!reader.accept("AS")) return { ...aggregate, alias: undefined };
      const token = reader.next;
      const alias = reader.name("a name");
      if (aliases.has(alias)) throw reader.error("Another aggregate already has this name.", token);
      aliases.add(alias);
      return { ...aggregate, alias };
    });
  }

  #sorts(): Select["sorts"] {
    const { reader } = this;
    reader.expect("BY");
    return reader.list(() => ({
      property: this.#conditions.property(),
      descending: !reader.accept("ASC") && reader.accept("DESC"),
    }));
  }

  #limit(): Position {
    const { reader } = this;
    if (!reader.accept("FIRST")) return this.#position({});
    return reader.enclosed(() => {
      const first = this.#position({});
      reader.expect(",");
      return this.#position(first);
    });
  }

  #offset(): Position {
    const { reader } = this;
    const first = this.#position({});
    // With no space after it, the plus is read as the number's sign.
    return reader.accept("+") || (reader.next.type === "number" && reader.next.text.startsWith("+"))
      ? this.#position(first)
      : first;
  }

  #position(earlier: Position, mayBeCursor = true): Position {
    const token = this.reader.next;
    const value = this.#values.quantity();
    if (value instanceof CursorBinding && mayBeCursor && !earlier.cursor)
      return { ...earlier, cursor: value.cursor };
    if (earlier.count !== undefined)
      throw this.reader.error("Two positions must be a cursor and a number.", token);
    if (Number.isSafeInteger(value) && (value as number) >= 0) return { ...earlier, count: value as number };
    throw this.reader.error("Expected a whole number that is not negative.", token);
  }
}
