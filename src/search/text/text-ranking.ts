/** Ranks by BM25 from postings alone: the rarest term names the candidates, and each other term thins them. */
import { prefixRange, type ByteString } from "../../codec/byte-string.js";
import { hasExpired } from "../../codec/record.js";
import { searchPrefix, type Numbered, type TextDefinition } from "../../indexes/search/search-index.js";
import { pairAt, TERM_BYTES, termBytes } from "../../indexes/search/text-rows.js";
import { sumOf, totalsPrefix } from "../../indexes/search/totals.js";
import { LIMITS } from "../../limits.js";
import type { CheckedQuery } from "../../query/check/checked-query.js";
import type { QueryContext } from "../../query/query-context.js";
import { FEW, fewAdmitted, type Ranking } from "../ranking.js";
import { inPasses, type Shortlist } from "../shortlist.js";
import { ScoredTerm } from "./bm25.js";
import { EntityText, type Clause } from "./clauses.js";
import { prefixPostings, termPostings, type Postings } from "./postings.js";

interface Candidate {
  readonly path: ByteString;
  readonly score: number;
}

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
  const totals = sumOf(await context.scanUnchecked(prefixRange(totalsPrefix(index, query.namespace))));
  const [rarest, ...others] = required.map((postings) => new ScoredTerm(postings, totals));

  async function offerAll(list: Shortlist): Promise<void> {
    if (!rarest) return;
    const { postings } = rarest;
    const few = postings.count > FEW ? await fewAdmitted(query, context) : undefined;
    for await (const chunk of few ? [await postings.at(few, 1)] : postings.under(query.ancestor)) {
      const share = few ? 1 : chunk.length / postings.count;
      let found: Candidate[] = [];
      for (const posting of chunk)
        if (posting && !hasExpired(posting, context.now))
          found.push({ path: posting.path, score: rarest.score(posting) });

      for (const [n, term] of others.entries()) {
        // What could not make the list even with the highest scores for the rest is not looked up.
        const attainable = others.slice(n).reduce((sum, { ceiling }) => sum + ceiling, 0);
        found = found.filter(({ score }) => -(score + attainable) <= list.bar);
        const held = await term.postings.at(pathsOf(found), share);
        found = found.flatMap(({ path, score }, i) =>
          held[i] ? { path, score: score + term.score(held[i]) } : [],
        );
      }
      for (const term of excluded) {
        const held = await term.at(pathsOf(found), share);
        found = found.filter((_, i) => !held[i]);
      }
      for (const { path, score } of found) list.offer(path, -score);
    }
  }

  async function offerRest(list: Shortlist): Promise<void> {
    for await (const chunk of rarest!.postings.rest!())
      for (const posting of chunk) if (!hasExpired(posting, context.now)) list.offer(posting.path, -0);
  }

  return {
    async *candidates(expected) {
      yield* inPasses(expected, offerAll);
      if (rarest?.postings.rest) yield* inPasses(expected, offerRest);
    },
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
      if (!postings || postings.rest) isSettled = false;
      if (postings?.rest && !clause.excluded) partial.push(postings);
      else if (postings) (clause.excluded ? terms.excluded : terms.required).add(postings);
    }
    if (!isSettled) terms.doubtful.push(clause);
  }
  const excluded = [...terms.excluded];
  if (terms.required.size === 0) return { required: partial.slice(0, 1), excluded, doubtful: [...clauses] };
  return {
    required: [...terms.required].sort((a, b) => a.count - b.count),
    excluded,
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

function pathsOf(candidates: readonly Candidate[]): ByteString[] {
  return candidates.map(({ path }) => path);
}
