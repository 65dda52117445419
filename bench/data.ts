/** The data is a function of the id, so every contender gets the same and nothing has to be kept. */

export interface PostData {
  readonly id: number;
  readonly author: string;
  readonly status: string;
  readonly score: number;
  readonly title: string;
  readonly body: string;
  readonly createdAt: number;
}

export interface CommentData {
  readonly post: number;
  readonly id: number;
  readonly text: string;
}

export const BATCH_SIZE = 500;
const COMMENTS_PER_POST = 20;
const STATUSES = ["draft", "review", "live", "archived"];
const AUTHORS = 1000;

/** A well-mixed number below `bound`. The same seed always gives the same. */
export function scatter(seed: number, bound: number): number {
  let bits = Math.imul(seed ^ (seed >>> 16), 0x7feb352d);
  bits = Math.imul(bits ^ (bits >>> 15), 0x846ca68b);
  return ((bits ^ (bits >>> 16)) >>> 0) % bound;
}

export function times<T>(count: number, make: (index: number) => T): T[] {
  return Array.from({ length: count }, (_, index) => make(index));
}

const WORDS = "the of a key path index row query value order store commit page read write tree".split(" ");
const PROSE = times(20_000, (index) => WORDS[scatter(index, WORDS.length)]).join(" ");

export function text(seed: number, length: number): string {
  const start = scatter(seed, PROSE.length - length);
  return PROSE.slice(start, start + length);
}

export function statusFor(seed: number): string {
  return STATUSES[seed % STATUSES.length]!;
}

/** Its values take about 260 bytes. A later revision has another score and another body. */
export function post(id: number, revision = 0): PostData {
  return {
    id,
    author: `author-${scatter(id * 5, AUTHORS)}`,
    status: statusFor(scatter(id * 5 + 1, STATUSES.length)),
    score: scatter(id * 5 + 2 + revision * 7919, 1_000_000),
    title: text(id * 5 + 3, 40),
    body: text(id * 5 + 4 + revision * 7919, 180),
    createdAt: Date.UTC(2020, 0) + id * 1000,
  };
}

/** The posts from `first` to `last`, in batches. */
export function* postBatches(first: number, last: number): Generator<PostData[]> {
  for (let id = first; id <= last; id += BATCH_SIZE)
    yield times(Math.min(BATCH_SIZE, last - id + 1), (index) => post(id + index));
}

export function comments(postId: number): CommentData[] {
  return times(COMMENTS_PER_POST, (index) => ({
    post: postId,
    id: index + 1,
    text: text(postId * COMMENTS_PER_POST + index, 100),
  }));
}
