import { quote } from "../../describe.js";
import { KEY } from "../../indexes/kind-entry.js";
import { count, planCount } from "../../query/aggregate/aggregates.js";
import type { Request, WireAggregation, WireValue } from "../wire/messages.js";
import { checkName, isInteger } from "../wire/read-values.js";
import { invalid, unimplemented } from "../wire/status.js";
import { timeOfStamp } from "../wire/times.js";
import { microsecondsOf, typedLeaves, type TypedLeaf } from "../wire/typed-leaves.js";
import type { Call } from "./call.js";
import { explained, indexesOf } from "./queries/explain.js";
import { readGql } from "./queries/gql-query.js";
import { sliceOf, withSearch, type OpenSearch } from "./queries/open-search.js";
import { nameIn } from "./queries/read-filter.js";
import { START } from "./queries/row-position.js";
import { planOf } from "./queries/rows.js";

const MAX_AGGREGATIONS = 5;

export async function runAggregationQuery(request: Request, call: Call): Promise<object> {
  const parsed = request.gqlQuery && readGql(request.gqlQuery, request);
  const { nestedQuery: query, aggregations = [] } = parsed ?? request.aggregationQuery ?? {};
  if (!query || aggregations.length === 0)
    throw invalid("An aggregation query needs a nested query, and at least one aggregation.");
  // Callers match on Datastore's words, here and for the key.
  if (aggregations.length > MAX_AGGREGATIONS)
    throw invalid(
      `The maximum number of aggregations allowed in an aggregation query is ${MAX_AGGREGATIONS}. Received: ${aggregations.length}`,
    );
  if (query.findNearest) throw unimplemented("aggregations over find_nearest");
  const aliases = aliasesOf(aggregations);
  const required = [...new Set(aggregations.flatMap((aggregation) => propertyOf(aggregation) ?? []))];
  const most = Math.max(...aggregations.map(boundOf));

  return call.transactions.read(call.partitions, request.readOptions, ({ entityStore, version }) =>
    withSearch(entityStore, call, { request, query, required }, (search) => {
      const { projected, start, end, offset, context } = search;
      if (projected.length > 0 && required.some((property) => !projected.includes(property)))
        throw invalid("A sum or an average over a projection must be of a projected property.");
      const limit = Math.min(search.limit, most);
      const isPlainCount = required.length === 0 && projected.length === 0 && start === START && !end;
      const counted = { ...search.query, offset, limit };

      return explained(request, {
        search,
        isAggregation: true,
        indexes: async () => indexesOf(await (isPlainCount ? planCount(counted, context) : planOf(search))),
        async run() {
          const totals = new Map(required.map((property) => [property, new Total()]));
          const rows = await (isPlainCount && limit > 0
            ? count(counted, context)
            : tally(search, limit, totals));
          const entries = aggregations.map((aggregation, i): [string, WireValue] => [
            aliases[i]!,
            resultOf(aggregation, rows, totals),
          ]);
          const aggregationResults = [{ aggregateProperties: Object.fromEntries(entries) }];
          const batch = {
            aggregationResults,
            moreResults: "NO_MORE_RESULTS",
            readTime: timeOfStamp(version),
          };
          return { reply: { batch, query: parsed }, results: 1 };
        },
      });
    }),
  );
}

/** Counts the rows, and adds their values to the totals. */
async function tally(search: OpenSearch, limit: number, totals: ReadonlyMap<string, Total>): Promise<number> {
  const { context, projected } = search;
  let rows = 0;
  for await (const row of sliceOf(search, limit, totals.size > 0)) {
    rows++;
    for (const [property, total] of totals) {
      const values =
        projected.length > 0
          ? [row.values[projected.indexOf(property)]!]
          : typedLeaves(context.layout, row.hit.entity!, property);
      for (const value of values) total.add(value);
    }
  }
  return rows;
}

function resultOf(aggregation: WireAggregation, rows: number, totals: ReadonlyMap<string, Total>): WireValue {
  const property = propertyOf(aggregation);
  if (property === undefined) return { integerValue: String(Math.min(rows, boundOf(aggregation))) };
  return totals.get(property)![aggregation.sum ? "sum" : "average"];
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
  if (property === KEY) throw invalid(`Aggregations are not supported for the property: ${KEY}`);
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
