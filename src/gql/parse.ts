import { ConditionParser } from "./conditions.js";
import { groupingOf, type PlacedSort } from "./grouping.js";
import { SelectListParser, type SelectList } from "./select-list.js";
import { CursorBinding, type GqlOptions, type GqlStatement, type Ranking } from "./statement.js";
import { TokenReader } from "./token-reader.js";
import type { GqlSource } from "./tokens.js";
import { ValueParser } from "./values.js";

type Select = Omit<GqlStatement, "explain">;

/** What the select list and `ORDER BY` come to. */
type Output = Pick<Select, "aggregations" | "grouping" | "projection" | "distinct" | "sorts">;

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
  readonly #selectList: SelectListParser;

  constructor(
    private readonly reader: TokenReader,
    options: GqlOptions,
  ) {
    this.#values = new ValueParser(reader, options);
    this.#conditions = new ConditionParser(reader, this.#values);
    this.#selectList = new SelectListParser(
      reader,
      () => this.#conditions.property(),
      () => this.#position({}, false).count,
    );
  }

  statement(): GqlStatement {
    const { reader } = this;
    const explain = reader.accept("EXPLAIN") ? { analyze: reader.accept("ANALYZE") } : undefined;
    const select = reader.accept("AGGREGATE") ? this.#aggregateOver() : this.#select(true);
    reader.accept(";");
    if (reader.next.type !== "end")
      throw reader.expected(
        "the end of the query, or its clauses in the order FROM, WHERE, GROUP BY, ORDER BY, LIMIT, OFFSET",
      );
    return { ...select, explain };
  }

  #aggregateOver(): Select {
    const aggregations = this.#selectList.aggregations();
    this.reader.expect("OVER");
    return { ...this.reader.enclosed(() => this.#select(false)), aggregations };
  }

  #select(mayAggregate: boolean): Select {
    const { reader } = this;
    reader.expect("SELECT");
    const selected = this.#selectList.list();
    const kind = reader.accept("FROM") ? reader.name("a kind") : undefined;
    const filters = reader.accept("WHERE") ? this.#conditions.filters() : [];
    const ranking = this.#ranking();
    if (!mayAggregate && reader.sees("GROUP", "BY"))
      throw reader.error("GROUP BY cannot be inside OVER. Write SELECT with the aggregates.");
    const by = reader.accept("GROUP", "BY") ? reader.list(() => this.#conditions.property()) : undefined;
    const sorts = reader.accept("ORDER") ? this.#sorts() : [];
    const output: Output = by
      ? {
          grouping: groupingOf(reader, by, selected, sorts),
          aggregations: [],
          projection: undefined,
          distinct: [],
          sorts: [],
        }
      : this.#ungrouped(selected, sorts, mayAggregate);
    const limit = reader.accept("LIMIT") ? this.#limit() : {};
    const offset = reader.accept("OFFSET") ? this.#offset() : {};
    return {
      ...output,
      ranking,
      kind,
      ancestor: this.#conditions.ancestor?.key,
      filters,
      limit: limit.count,
      endCursor: limit.cursor,
      offset: offset.count,
      startCursor: offset.cursor,
    };
  }

  #ranking(): Ranking | undefined {
    const { reader } = this;
    if (reader.accept("SEARCH")) return { type: "search", text: this.#values.operand() };
    if (!reader.accept("NEAREST")) return undefined;
    const property = this.#conditions.property();
    reader.expect("TO");
    const target = this.#values.operand();
    const measure = reader.accept("USING")
      ? reader.name("COSINE, EUCLIDEAN or DOT").toLowerCase()
      : undefined;
    const within = reader.accept("WITHIN") ? this.#values.quantity() : undefined;
    return { type: "nearest", property, target, measure, within };
  }

  #ungrouped({ items, distinct }: SelectList, sorts: readonly PlacedSort[], mayAggregate: boolean): Output {
    const { reader } = this;
    const aggregations = (items ?? []).flatMap(({ term, token }) => {
      if (term.operation === "property") return [];
      if (mayAggregate) return term;
      throw reader.error("An aggregate cannot be inside OVER.", token);
    });
    const projection = items?.flatMap(({ term, token }) => {
      if (term.operation !== "property") return [];
      if (aggregations.length > 0)
        throw reader.error("A property beside an aggregate must be grouped. Add GROUP BY.", token);
      if (term.alias !== undefined) throw reader.error("A property takes AS only with GROUP BY.", token);
      return term.property;
    });
    return {
      grouping: undefined,
      aggregations,
      projection: aggregations.length > 0 ? undefined : projection,
      distinct,
      sorts: sorts.map(({ term, token, descending }) => {
        if (term.operation === "property") return { property: term.property, descending };
        throw reader.error("Only groups can be ordered by an aggregate. Add GROUP BY.", token);
      }),
    };
  }

  #sorts(): PlacedSort[] {
    const { reader } = this;
    reader.expect("BY");
    return reader.list(() => ({
      token: reader.next,
      term: this.#selectList.term(),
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
