/** Checks the rest of a query against its `GROUP BY`. */
import { quote } from "../describe.js";
import type { Placed, SelectList } from "./select-list.js";
import { nameOf, type Grouping, type Term } from "./statement.js";
import type { TokenReader } from "./token-reader.js";

export interface PlacedSort extends Placed {
  readonly descending: boolean;
}

export function groupingOf(
  reader: TokenReader,
  by: readonly string[],
  { token, items, distinct }: SelectList,
  sorts: readonly PlacedSort[],
): Grouping {
  if (distinct.length > 0) throw reader.error("Groups are distinct already. Remove DISTINCT.", token);
  if (!items) throw reader.error("With GROUP BY, select grouped properties and aggregates, not *.", token);
  const grouped = ({ term, token }: Placed, advice: string): Term => {
    if (term.operation !== "property" || by.includes(term.property)) return term;
    throw reader.error(`${quote(term.property)} is not grouped. ${advice}`, token);
  };

  const columns = new Map<string, Term>();
  for (const item of items) {
    const name = nameOf(item.term);
    if (columns.has(name))
      throw reader.error(`Two columns are named ${quote(name)}. Rename one with AS.`, item.token);
    columns.set(name, grouped(item, "Add it to GROUP BY, or put it in an aggregate."));
  }
  return {
    by: [...new Set(by)],
    columns: [...columns.values()],
    // As in SQL, the name of a column wins over that of a property.
    sorts: sorts.map((sort) => ({
      term:
        (sort.term.operation === "property" ? columns.get(sort.term.property) : undefined) ??
        grouped(sort, "Order the groups by a grouped property, an alias or an aggregate."),
      descending: sort.descending,
    })),
  };
}
