/** The entities that have a term, or any term with a prefix, as a text index lists them. */
import { afterPrefix, justAfter, prefixRange, type ByteString, type Range } from "../../codec/byte-string.js";
import { decodePosting, type Posting } from "../../indexes/search/text-rows.js";
import { LIMITS } from "../../limits.js";
import type { QueryContext } from "../../query/query-context.js";

export interface Postings {
  /** How many entities of the namespace there are in all. */
  readonly count: number;
  /** If a prefix has too many terms: the postings of those left out, in no order, for entities that are not counted. */
  readonly rest?: (() => AsyncIterable<Posting[]>) | undefined;
  /** Those under an ancestor's path, in order, some at a time. */
  under(ancestor: ByteString): AsyncIterable<Posting[]> | Iterable<Posting[]>;
  /**
   * The posting of each of some paths, which are in order.
   * @param share About what fraction of the namespace lies between the first and the last.
   */
  at(paths: readonly ByteString[], share: number): Promise<(Posting | undefined)[]>;
}

/** Looking up one row costs as much as scanning this many. */
const ROWS_PER_LOOKUP = 3;

/** @param start What the term's rows start with. */
export async function termPostings(context: QueryContext, start: ByteString): Promise<Postings> {
  const count = await context.countUnchecked(prefixRange(start));
  async function* within(range: Range): AsyncGenerator<Posting[]> {
    for await (const rows of context.chunks(range))
      yield rows.map(({ key, value }) => decodePosting(key.slice(start.length), value));
  }
  return {
    count,
    under: (ancestor) => within(prefixRange(start + ancestor)),
    async at(paths, share) {
      if (paths.length === 0) return [];
      if (count * share > paths.length * ROWS_PER_LOOKUP) {
        const values = await context.lookUp(paths.map((path) => start + path));
        return values.map((value, i) => value && decodePosting(paths[i]!, value));
      }
      const found = new Array<Posting | undefined>(paths.length);
      let at = 0;
      for await (const postings of within({
        start: start + paths[0]!,
        end: justAfter(start + paths.at(-1)!),
      })) {
        for (const posting of postings) {
          while (paths[at]! < posting.path) at++;
          if (paths[at] === posting.path) found[at] = posting;
        }
      }
      return found;
    },
  };
}

/**
 * A prefix counts as one term, which occurs wherever any of its terms does.
 * @param start What the rows of those terms start with.
 */
export async function prefixPostings(context: QueryContext, start: ByteString): Promise<Postings> {
  const byPath = new Map<ByteString, Posting>();
  let [terms, term] = [0, "\0"];
  const termOf = (key: ByteString): ByteString => key.slice(0, key.indexOf("\0", start.length) + 1);
  reading: for await (const rows of context.chunks(prefixRange(start))) {
    for (const { key, value } of rows) {
      if (!key.startsWith(term)) {
        if (++terms > LIMITS.termsPerPrefix) break reading;
        term = termOf(key);
      }
      const posting = decodePosting(key.slice(term.length), value);
      const earlier = byPath.get(posting.path);
      if (earlier) earlier.frequency += posting.frequency;
      else byPath.set(posting.path, posting);
    }
  }
  async function* rest(): AsyncGenerator<Posting[]> {
    const seen = new Set(byPath.keys());
    for await (const rows of context.chunks({ start: afterPrefix(term), end: afterPrefix(start) }))
      yield rows
        .map(({ key, value }) => decodePosting(key.slice(termOf(key).length), value))
        .filter(({ path }) => !seen.has(path) && seen.add(path));
  }
  return {
    count: byPath.size,
    rest: terms > LIMITS.termsPerPrefix ? rest : undefined,
    under: (ancestor) => [
      [...byPath.values()]
        .filter(({ path }) => path.startsWith(ancestor))
        .sort((a, b) => (a.path < b.path ? -1 : 1)),
    ],
    at: async (paths) => paths.map((path) => byPath.get(path)),
  };
}
