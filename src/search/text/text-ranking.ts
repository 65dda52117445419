/** Ranks by BM25 from postings alone: the rarest term names the candidates, and each other term thins them. */
import { prefixRange } from "../../codec/byte-string.js";
import { hasExpired } from "../../codec/record.js";
import { searchPrefix, type Numbered, type TextDefinition } from "../../indexes/search/search-index.js";
import { pairAt, TERM_BYTES, termBytes, type Posting } from "../../indexes/search/text-rows.js";
import { sumOf, totalsPrefix, type Totals } from "../../indexes/search/totals.js";
import { LIMITS } from "../../limits.js";
import type { CheckedQuery } from "../../query/check/checked-query.js";
import type { QueryContext } from "../../query/query-context.js";
import { FEW, fewAdmitted, type Ranking } from "../ranking.js";
import { inPasses, type Shortlist } from "../shortlist.js";
import { EntityText, type Clause } from "./clauses.js";
import { prefixPostings, termPostings, type Postings } from "./postings.js";

/** How soon more occurrences stop raising the score, and how much a long text lowers it. These are the usual values. */
const K1 = 1.2;
const B = 0.75;

interface Terms {
  /** The rarest first. */
  readonly required: Postings[];
  readonly excluded: Postings[];
  /** The clauses that postings do not settle. */
  readonly doubtful: Clause[];
}

export async function textRanking(
  query: CheckedQuery,
  context: QueryContext,
  index: Numbered<TextDefinition>,
  clauses: readonly Clause[],
): Promise<Ranking> {
  const { required, excluded, doubtful } = await termsOf(
    clauses,
    context,
    searchPrefix(index, query.namespace),
  );
  const [rarest, ...others] = required;
  const totals = sumOf(await context.scanUnchecked(prefixRange(totalsPrefix(index, query.namespace))));
  const scorers = required.map(({ count }) => scorerOf(count, totals));

  async function offerAll(list: Shortlist): Promise<void> {
    if (!rarest) return;
    const few = rarest.count > FEW ? await fewAdmitted(query, context) : undefined;
    const among = few?.length ?? rarest.count;
    const chunks = few ? [await rarest.at(few, among)] : rarest.under(query.ancestor);
    for await (const postings of chunks) {
      let found: { path: string; score: number }[] = [];
      for (const posting of postings)
        if (posting && !hasExpired(posting, context.now))
          found.push({ path: posting.path, score: scorers[0]!(posting) });
      for (const [n, term] of [...others, ...excluded].entries()) {
        if (found.length === 0) break;
        const [held, scorer] = [
          await term.at(
            found.map(({ path }) => path),
            among,
          ),
          scorers[n + 1],
        ];
        found = found.filter((each, i) => {
          const posting = held[i];
          if (scorer && posting) each.score += scorer(posting);
          return scorer ? posting : !posting;
        });
      }
      for (const { path, score } of found) list.offer(path, -score);
    }
  }

  return {
    candidates: (expected) => inPasses(expected, offerAll),
    accepts: doubtful.length > 0 ? (entity) => new EntityText(index, entity).meets(doubtful) : undefined,
  };
}

/** What goes past a limit is left to the entities' own text, so that it still narrows the hits but adds no score. */
async function termsOf(clauses: readonly Clause[], context: QueryContext, start: string): Promise<Terms> {
  const opened = new Map<string, Postings>();
  const terms = { required: new Set<Postings>(), excluded: new Set<Postings>(), doubtful: [] as Clause[] };
  const partial: Postings[] = [];
  for (const clause of clauses.toSorted((a, b) => Number(a.excluded) - Number(b.excluded))) {
    const names = termNames(clause);
    let isSettled = names.length === 1 && names[0]!.length < TERM_BYTES;
    // To have the terms of a phrase is not yet to have the phrase.
    for (const name of clause.excluded && !isSettled ? [] : names) {
      if (!opened.has(name) && opened.size < LIMITS.termsPerSearch)
        opened.set(name, await (name.endsWith("\0") ? termPostings : prefixPostings)(context, start + name));
      const postings = opened.get(name);
      if (!postings || postings.partial) isSettled = false;
      if (postings?.partial && !clause.excluded) partial.push(postings);
      else if (postings) (clause.excluded ? terms.excluded : terms.required).add(postings);
    }
    if (!isSettled) terms.doubtful.push(clause);
  }
  const required = terms.required.size > 0 ? [...terms.required] : partial.slice(0, 1);
  return {
    required: required.sort((a, b) => a.count - b.count),
    excluded: [...terms.excluded],
    doubtful: terms.doubtful,
  };
}

/** What the rows of each of a clause's terms start with. Only a prefix lacks the zero that ends a term. */
function termNames({ words, prefix }: Clause): string[] {
  return words.flatMap(({ text }, at) => {
    const pair = pairAt(words, at);
    if (pair === undefined && at > 0 && pairAt(words, at - 1) !== undefined) return [];
    return termBytes(pair ?? text) + (prefix && at === words.length - 1 ? "" : "\0");
  });
}

/** @param count How many entities have the term. */
function scorerOf(count: number, totals: Totals): (posting: Posting) => number {
  const entities = Math.max(totals.entities, count);
  const rarity = Math.log(1 + (entities - count + 0.5) / (count + 0.5));
  const averageLength = Math.max(totals.words / entities, 1);
  return ({ frequency, length }) =>
    (rarity * frequency * (K1 + 1)) / (frequency + K1 * (1 - B + (B * length) / averageLength));
}
