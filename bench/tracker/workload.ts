import { BATCH_SIZE, scatter, text, times } from "../data.js";
import type { Options } from "../options.js";
import { someIds, type Workload } from "../workloads.js";
import type { IssueData, NamedData, TrackerClient } from "./client.js";

/** Of users, and of projects. With so many, few of a list's references share a target. */
const TARGETS = 1000;
const LIST_LENGTH = 100;

export const INCLUDE: Workload<number, TrackerClient> = {
  title: `list of ${LIST_LENGTH} with two references`,
  unit: "queries/s",
  inputs: (round, options) => someIds(round, options, 200, options.entities - LIST_LENGTH + 1),
  run: (client, first) => client.list(first, first + LIST_LENGTH - 1),
  answers: "in order",
  comparable(client, listed) {
    const [issue, author, project] = client.parts(listed);
    return JSON.stringify([issue.id, issue.title, author.id, author.name, project.id, project.name]);
  },
};

export async function loadTracker(client: TrackerClient, { entities }: Options): Promise<void> {
  await client.insertTargets(targets("user"), targets("project"));
  for (let first = 1; first <= entities; first += BATCH_SIZE)
    await client.insertIssues(
      times(Math.min(BATCH_SIZE, entities - first + 1), (index) => issue(first + index)),
    );
  await client.analyze?.();
}

function targets(prefix: string): NamedData[] {
  return times(TARGETS, (index) => ({ id: index + 1, name: `${prefix}-${index + 1}` }));
}

function issue(id: number): IssueData {
  return {
    id,
    title: text(id * 3, 40),
    authorId: 1 + scatter(id * 3 + 1, TARGETS),
    projectId: 1 + scatter(id * 3 + 2, TARGETS),
  };
}
