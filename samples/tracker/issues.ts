/** What the tracker does with issues. Each function takes a database or a transaction. */
import { Query, type Handle, type Key, type ReadHandle, type WithIncluded } from "ancestore";
import { Comment, Issue, Status, type Project } from "./models.js";

const PEOPLE_AND_LABELS = { author: true, assignee: true, labels: true } as const;

export type ListedIssue = WithIncluded<Issue, typeof PEOPLE_AND_LABELS>;

/** The project's counter and the issue are saved together, so numbers have no gaps and no repeats. */
export function openIssue(db: Handle, project: Key<Project>, form: unknown): Promise<Issue> {
  return db.transaction(async (tx) => {
    const { lastNumber } = await tx.modify(project, (stored) => stored.lastNumber++);
    return tx.create(Issue.fromJSON(form, { parent: project, id: lastNumber }));
  });
}

/** A comment counts as a change to its issue, and ends a wait. */
export function addComment(db: Handle, issue: Key<Issue>, form: unknown): Promise<Comment> {
  return db.transaction(async (tx) => {
    await tx.modify(issue, (stored) => {
      if (stored.status === "waiting") stored.status = "open";
    });
    return tx.create(Comment.fromJSON(form, { parent: issue }));
  });
}

export function issuesOf(project: Key<Project>): Query<Issue, ListedIssue> {
  return Query.from(Issue).ancestor(project).include(PEOPLE_AND_LABELS);
}

export function latestIssues(project: Key<Project>, status: Status): Query<Issue, ListedIssue> {
  return issuesOf(project).where("status", "=", status).orderBy("updatedAt", "desc");
}

export async function countByStatus(db: ReadHandle, project: Key<Project>): Promise<Map<Status, number>> {
  const counts = new Map(Status.options.map((status) => [status, 0]));
  for (const { group, value } of await db.query(Issue).ancestor(project).groupBy("status").count())
    counts.set(group.status, value);
  return counts;
}
