import { join } from "node:path";
import Database from "better-sqlite3";
import { between, eq, sql } from "drizzle-orm";
import { drizzle } from "drizzle-orm/better-sqlite3";
import { integer, sqliteTable, text } from "drizzle-orm/sqlite-core";
import type { IssueData, NamedData, TrackerClient } from "./client.js";
import { TRACKER_SCHEMA } from "./sqlite-schema.js";

const users = sqliteTable("users", { id: integer().primaryKey(), name: text().notNull() });
const projects = sqliteTable("projects", { id: integer().primaryKey(), name: text().notNull() });
const issues = sqliteTable("issues", {
  id: integer().primaryKey(),
  title: text().notNull(),
  authorId: integer().notNull(),
  projectId: integer().notNull(),
});

interface Listed {
  readonly issues: IssueData;
  readonly users: NamedData;
  readonly projects: NamedData;
}

export function openTracker(directory: string): TrackerClient<Listed> {
  const sqlite = new Database(join(directory, "data.sqlite")).exec(TRACKER_SCHEMA);
  const db = drizzle(sqlite);
  const list = db
    .select()
    .from(issues)
    .innerJoin(users, eq(users.id, issues.authorId))
    .innerJoin(projects, eq(projects.id, issues.projectId))
    .where(between(issues.id, sql.placeholder("first"), sql.placeholder("last")))
    .orderBy(issues.id)
    .prepare();
  return {
    insertTargets(userRows, projectRows) {
      db.insert(users).values(userRows).run();
      db.insert(projects).values(projectRows).run();
    },
    insertIssues: (rows) => db.insert(issues).values(rows).run(),
    list: (first, last) => list.all({ first, last }),
    parts: (row) => [row.issues, row.users, row.projects],
    analyze: () => sqlite.exec("ANALYZE"),
    close: () => sqlite.close(),
  };
}
