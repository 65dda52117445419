import type { Client } from "./contender.js";
import { BATCH_SIZE, post, postBatches, scatter, statusFor, times, type PostData } from "./data.js";
import { shrunk, type Options } from "./options.js";

export interface Workload<Input = unknown, Subject = Client> {
  readonly title: string;
  readonly unit: string;
  readonly concurrency?: number;
  /** One round's calls. They are made once, before the clock starts, and every contender gets the same. */
  inputs(round: number, options: Options): Input[];
  run(client: Subject, input: Input): unknown;
  /** How many units a call is worth, if not one. */
  weight?(input: Input): number;
  /** How a read's results are compared. Writes are compared by what they leave in the database. */
  readonly answers?: "in order" | "in any order";
  /** What to compare of a result, where its shape differs between contenders. It is not timed. */
  comparable?(this: void, client: Subject, result: unknown): string;
}

const WRITERS = 64;
const ONE_WRITER_INSERTS = 4000;
const CONCURRENT_INSERTS = 100 * WRITERS;
const MIXED_INSERTS = 1000;
const NEW_POSTS = ONE_WRITER_INSERTS + CONCURRENT_INSERTS + MIXED_INSERTS;

/** The posts from 1 to this have comments. */
export function commentedPosts({ entities }: Options): number {
  return Math.ceil(entities / 200);
}

/** No workload writes an id above this. */
export function highestId(options: Options): number {
  return options.entities + (options.rounds + 1) * NEW_POSTS;
}

/** Ids from 1 to `bound`, which differ from round to round. */
export function someIds(round: number, options: Options, count: number, bound = options.entities): number[] {
  return times(shrunk(options, count), (index) => 1 + scatter(round * count + index, bound));
}

/** Different ids, spread over the whole table. */
function spread(start: number, count: number, { entities }: Options): number[] {
  const length = Math.min(count, entities);
  return times(length, (index) => 1 + ((start + index * Math.floor(entities / length)) % entities));
}

/** Posts that do not exist yet. Each round has a block of ids, which the workloads that insert share out. */
function newPosts(round: number, options: Options, offset: number, count: number): PostData[] {
  const first = options.entities + 1 + round * NEW_POSTS + offset;
  return times(count, (index) => post(first + index));
}

const workload = <Input>(definition: Workload<Input>): Workload => definition;

/** This is also the load: its rounds together insert every entity. */
export const INSERT: Workload = workload({
  title: `insert, ${BATCH_SIZE} a batch`,
  unit: "entities/s",
  inputs(round, { entities, rounds }) {
    const before = (part: number): number => Math.floor((entities * part) / (rounds + 1));
    return [...postBatches(before(round) + 1, before(round + 1))];
  },
  run: (client, posts) => client.insertAll(posts),
  weight: (posts) => posts.length,
});

/** Many requests to one server, each of which gets a post. */
export const CONCURRENT_GETS: Workload = workload({
  title: "64 concurrent gets",
  unit: "entities/s",
  concurrency: 64,
  inputs: (round, options) => someIds(round, options, 20_000),
  run: (client, id) => client.get(id),
  answers: "in order",
});

/** The same posts in every round, so that a cache holds them all after the warm-up. */
export const REPEATED_GETS: Workload = workload({
  title: "get by key, read before",
  unit: "entities/s",
  inputs: (_, options) => someIds(0, options, 10_000),
  run: (client, id) => client.get(id),
  answers: "in order",
});

/** By their names for --only, in the order in which they run. Reads come first, on exactly the loaded data. */
export const WORKLOADS: Readonly<Record<string, Workload>> = {
  get: workload({
    title: "get by key",
    unit: "entities/s",
    inputs: (round, options) => someIds(round, options, 10_000),
    run: (client, id) => client.get(id),
    answers: "in order",
  }),
  "batch-get": workload({
    title: "get, 100 a batch",
    unit: "entities/s",
    inputs: (round, options) => someIds(round, options, 100).map((start) => spread(start, 100, options)),
    run: (client, ids) => client.getAll(ids),
    weight: (ids) => ids.length,
    answers: "in any order",
  }),
  top: workload({
    title: "top 20 by a composite index",
    unit: "queries/s",
    inputs: (_, options) => times(shrunk(options, 800), statusFor),
    run: (client, status) => client.top(status),
    answers: "in order",
  }),
  ancestor: workload({
    title: "ancestor query, 20 children",
    unit: "queries/s",
    inputs: (round, options) => someIds(round, options, 800, commentedPosts(options)),
    run: (client, id) => client.commentsOf(id),
    answers: "in order",
  }),
  zigzag: workload({
    title: "two equality filters (zigzag)",
    unit: "queries/s",
    inputs: (round, options) => someIds(round, options, 100).map((id) => post(id)),
    run: (client, { status, author }) => client.matching(status, author),
    answers: "in order",
  }),
  count: workload({
    title: "count a quarter of the entities",
    unit: "queries/s",
    inputs: (_, options) => times(shrunk(options, 12), statusFor),
    run: (client, status) => client.count(status),
    answers: "in order",
  }),
  group: workload({
    title: "count by an indexed column, 4 groups",
    unit: "queries/s",
    inputs: (_, options) => times(shrunk(options, 4), () => undefined),
    run: (client) => client.countByStatus(),
    answers: "in order",
  }),
  writers: workload({
    title: `${WRITERS} concurrent writers`,
    unit: "entities/s",
    concurrency: WRITERS,
    inputs: (round, options) =>
      newPosts(round, options, 0, Math.max(WRITERS, shrunk(options, CONCURRENT_INSERTS))),
    run: (client, data) => client.insert(data),
  }),
  writer: workload({
    title: "one writer",
    unit: "entities/s",
    inputs: (round, options) =>
      newPosts(round, options, CONCURRENT_INSERTS, shrunk(options, ONE_WRITER_INSERTS)),
    run: (client, data) => client.insert(data),
  }),
  mixed: workload<number | PostData>({
    title: "nine gets to one insert",
    unit: "calls/s",
    inputs(round, options) {
      const posts = newPosts(round, options, NEW_POSTS - MIXED_INSERTS, shrunk(options, MIXED_INSERTS));
      return posts.flatMap((data) => [
        data,
        ...times(9, (index) => 1 + scatter(data.id * 9 + index, options.entities)),
      ]);
    },
    run: (client, input) => (typeof input === "number" ? client.get(input) : client.insert(input)),
  }),
  update: workload({
    title: `update, ${BATCH_SIZE} a batch`,
    unit: "entities/s",
    inputs: (round, options) =>
      someIds(round, options, 10).map((start) =>
        spread(start, BATCH_SIZE, options).map((id) => post(id, round + 1)),
      ),
    run: (client, posts) => client.updateAll(posts),
    weight: (posts) => posts.length,
  }),
  transaction: workload({
    title: "transaction: read two, write two",
    unit: "commits/s",
    inputs: (round, options) => someIds(round, options, 3000).map((start) => spread(start, 2, options)),
    run: (client, [from, to]) => client.transfer(from!, to!),
  }),
};
