import type { Result } from "../contender.js";

/** A user or a project. */
export interface NamedData {
  readonly id: number;
  readonly name: string;
}

export interface IssueData {
  readonly id: number;
  readonly title: string;
  readonly authorId: number;
  readonly projectId: number;
}

/** An open database of issues, each of which refers to a user and a project. */
export interface TrackerClient<Listed = unknown> {
  insertTargets(users: NamedData[], projects: NamedData[]): Result<unknown>;
  insertIssues(issues: IssueData[]): Result<unknown>;
  /** The issues with these ids and those between, in order, each with its whole author and project. */
  list(first: number, last: number): Result<Listed[]>;
  /** Takes a result apart, untimed, so that each library can return its own shape. */
  parts(listed: Listed): [issue: Pick<IssueData, "id" | "title">, author: NamedData, project: NamedData];
  /** Called once after the load, untimed, to let a query planner gather statistics. */
  analyze?(): Result<unknown>;
  close(): Result<unknown>;
}
