import { join } from "node:path";
import Database from "better-sqlite3";
import type { IssueData, NamedData, TrackerClient } from "./client.js";
import { TRACKER_SCHEMA } from "./sqlite-schema.js";

interface Listed extends IssueData {
  readonly authorName: string;
  readonly projectName: string;
}

export function openTracker(directory: string): TrackerClient<Listed> {
  const db = new Database(join(directory, "data.sqlite")).exec(TRACKER_SCHEMA);
  const insertUser = db.prepare("INSERT INTO users VALUES (@id, @name)");
  const insertProject = db.prepare("INSERT INTO projects VALUES (@id, @name)");
  const insertIssue = db.prepare("INSERT INTO issues VALUES (@id, @title, @authorId, @projectId)");
  const list = db.prepare<[number, number], Listed>(`
    SELECT issues.*, users.name AS authorName, projects.name AS projectName
    FROM issues JOIN users ON users.id = authorId JOIN projects ON projects.id = projectId
    WHERE issues.id BETWEEN ? AND ? ORDER BY issues.id`);
  return {
    insertTargets: db.transaction((users: NamedData[], projects: NamedData[]) => {
      for (const user of users) insertUser.run(user);
      for (const project of projects) insertProject.run(project);
    }),
    insertIssues: db.transaction((issues: IssueData[]) => issues.forEach((issue) => insertIssue.run(issue))),
    list: (first, last) => list.all(first, last),
    parts: (row) => [
      row,
      { id: row.authorId, name: row.authorName },
      { id: row.projectId, name: row.projectName },
    ],
    analyze: () => db.exec("ANALYZE"),
    close: () => db.close(),
  };
}
