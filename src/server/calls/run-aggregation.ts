import { quote } from "../../describe.js";
import { KEY } from "../../indexes/kind-entry.js";
import { count } from "../../query/aggregate/aggregates.js";
import type { Request, WireAggregation, WireValue } from "../wire/messages.js";
import { checkName, isInteger } from "../wire/read-values.js";
import { invalid } from "../wire/status.js";
import { timeOfStamp } from "../wire/times.js";
import { microsecondsOf, typedLeaves, type TypedLeaf } from "../wire/typed-leaves.js";
import type { Call } from "./call.js";
import { readGql } from "./queries/gql-query.js";
import { withSearch, type OpenSearch } from "./queries/open-search.js";
import { nameIn } from "./queries/read-filter.js";
import { comparePositions, START } from "./queries/row-position.js";
import { rowsAfter } from "./queries/rows.js";

const MAX_AGGREGATIONS = 5;

export async function runAggregationQuery(
  request: Request,
  { partitions, transactions }: Call,
): Promise<object> {
  const parsed = request.gqlQuery && readGql(request.gqlQuery, request);
  const { nestedQuery: query, aggregations = [] } = parsed ?? request.aggregationQuery ?? {};
  if (!query || aggregations.length === 0 || aggregations.length > MAX_AGGREGATIONS)
    throw invalid(
      `An aggregation query needs a nested query, and from 1 to ${MAX_AGGREGATIONS} aggregations.`,
    );
  const aliases = aliasesOf(aggregations);
  const required = [...new Set(aggregations.flatMap((aggregation) => propertyOf(aggregation) ?? []))];
  const most = Math.max(...aggregations.map(boundOf));

  return transactions.read(partitions, request.readOptions, ({ entityStore, version }) =>
    withSearch(entityStore, partitions, { request, query, required }, async (search) => {
      const totals = new Map(required.map((property) => [property, new Total()]));
      const rows = await tally(search, Math.min(search.limit, most), totals);
      const entries = aggregations.map((aggregation, i): [string, WireValue] => {
        const property = propertyOf(aggregation);
        if (property === undefined)
          return [aliases[i]!, { integerValue: String(Math.min(rows, boundOf(aggregation))) }];
        return [aliases[i]!, totals.get(property)![aggregation.sum ? "sum" : "average"]];
      });
      const aggregationResults = [{ aggregateProperties: Object.fromEntries(entries) }];
      return {
        batch: { aggregationResults, moreResults: "NO_MORE_RESULTS", readTime: timeOfStamp(version) },
        query: parsed,
      };
    }),
  );
}

/** Counts the rows, and adds their values to the totals. */
async function tally(search: OpenSearch, limit: number, totals: ReadonlyMap<string, Total>): Promise<number> {
  const { query, context, projected, start, end, offset } = search;
  if (limit === 0) return 0;
  if (totals.size === 0 && projected.length === 0 && start === START && !end)
    return count({ ...query, offset, limit }, context);
  if (projected.length > 0 && [...totals.keys()].some((property) => !projected.includes(property)))
    throw invalid("A sum or an average over a projection must be of a projected property.");
  let seen = 0;
  for await (const row of rowsAfter(search, start, offset + limit, totals.size > 0)) {
    if (end && comparePositions(end, row, query.order.reverse) < 0) break;
    if (++seen <= offset) continue;
    for (const [property, total] of totals) {
      const values =
        projected.length > 0
          ? [row.values[projected.indexOf(property)]!]
          : typedLeaves(context.layout, row.hit.entity!, property);
      for (const value of values) total.add(value);
    }
    if (seen === offset + limit) break;
  }
  return Math.max(0, seen - offset);
}

function aliasesOf(aggregations: readonly WireAggregation[]): string[] {
  let unnamed = 0;
  const aliases = aggregations.map(({ alias }) => (alias ? checkName(alias) : `property_${++unnamed}`));
  const repeated = aliases.find((alias, i) => aliases.indexOf(alias) < i);
  if (repeated) throw invalid(`The alias ${quote(repeated)} is used twice.`);
  return aliases;
}

/** A count has none. */
function propertyOf({ count, sum, avg }: WireAggregation): string | undefined {
  if (count) return undefined;
  const property = nameIn((sum ?? avg)?.property);
  if (property === KEY) throw invalid("A sum or an average takes a property, not the key.");
  return property;
}

function boundOf({ count }: WireAggregation): number {
  const bound = count?.upTo ? Number(count.upTo.value ?? 0) : Infinity;
  if (bound < 0) throw invalid("up_to cannot be negative.");
  return bound;
}

/** Unlike the library's sum, it tells an integer from a whole double, and is an integer only if all its terms were. */
class Total {
  #integers = 0n;
  #doubles: number | undefined;
  #count = 0;

  add({ leaf, double }: TypedLeaf): void {
    const term = microsecondsOf(leaf) ?? leaf;
    if (typeof term !== "number" && typeof term !== "bigint") return;
    if (isInteger(term) && !double) this.#integers += BigInt(term);
    else this.#doubles = (this.#doubles ?? 0) + Number(term);
    this.#count++;
  }

  get sum(): WireValue {
    const exact = this.#doubles === undefined && BigInt.asIntN(64, this.#integers) === this.#integers;
    return exact ? { integerValue: String(this.#integers) } : { doubleValue: this.#approximate };
  }

  get average(): WireValue {
    return this.#count > 0 ? { doubleValue: this.#approximate / this.#count } : { nullValue: "NULL_VALUE" };
  }

  get #approximate(): number {
    return Number(this.#integers) + (this.#doubles ?? 0);
  }
}
