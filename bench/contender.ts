import type { CommentData, PostData } from "./data.js";
import type { TrackerClient } from "./tracker/client.js";

/** A synchronous library returns its result as it is, and is not charged for a promise. */
export type Result<T> = T | Promise<T>;

/** One open database. Each write is one atomic commit, which is on disk when it returns. */
export interface Client {
  insert(post: PostData): Result<unknown>;
  insertAll(posts: PostData[]): Result<unknown>;
  /** Replaces posts that exist. */
  updateAll(posts: PostData[]): Result<unknown>;
  insertComments(comments: CommentData[]): Result<unknown>;
  /** In one transaction, reads two posts and moves a point of score from the first to the second. */
  transfer(from: number, to: number): Result<unknown>;

  get(id: number): Result<PostData | null | undefined>;
  /** In any order. */
  getAll(ids: number[]): Result<(PostData | undefined)[]>;
  /** The 20 posts of a status with the highest scores. Ties go to the higher id. */
  top(status: string): Result<PostData[]>;
  /** In the order of their ids. */
  matching(status: string, author: string): Result<PostData[]>;
  /** In the order of their ids. */
  commentsOf(post: number): Result<Omit<CommentData, "post">[]>;
  count(status: string): Result<number | undefined>;
  /** In the order of the statuses. */
  countByStatus(): Result<{ status: string; total: number }[]>;

  /** Does the work that writes have put off. It is on the clock at the end of each round of them. */
  drain?(): Result<unknown>;
  /** Called once after the load, untimed, to let a query planner gather statistics. */
  analyze?(): Result<unknown>;
  close(): Result<unknown>;
}

/** The default export of each file in contenders/. */
export interface Contender {
  /** The modules that an application has to import, as URLs. */
  readonly imports: readonly string[];
  /** Creates a database in an empty directory. */
  open(directory: string): Result<Client>;
  /** The same, for the row that follows references. */
  openTracker?(directory: string): Result<TrackerClient>;
}

/** The files in contenders/, in the order of the table's columns. Ratios compare the first with the others. */
export const CONTENDERS: readonly string[] = ["ancestore", "typeorm", "drizzle", "better-sqlite3"];

export async function loadContender(name: string): Promise<Contender> {
  return ((await import(`./contenders/${name}.js`)) as { default: Contender }).default;
}
