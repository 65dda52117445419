import "reflect-metadata";
import { join } from "node:path";
import type { Database } from "better-sqlite3";
import { Between, Column, DataSource, Entity, ManyToOne, PrimaryColumn } from "typeorm";
import type { TrackerClient } from "./client.js";
import { TRACKER_SCHEMA } from "./sqlite-schema.js";

@Entity("users")
class User {
  @PrimaryColumn("integer") id!: number;
  @Column("text") name!: string;
}

@Entity("projects")
class Project {
  @PrimaryColumn("integer") id!: number;
  @Column("text") name!: string;
}

@Entity("issues")
class Issue {
  @PrimaryColumn("integer") id!: number;
  @Column("text") title!: string;
  @ManyToOne(() => User, { nullable: false }) author!: User;
  @ManyToOne(() => Project, { nullable: false }) project!: Project;
}

export async function openTracker(directory: string): Promise<TrackerClient<Issue>> {
  const source = await new DataSource({
    type: "better-sqlite3",
    database: join(directory, "data.sqlite"),
    entities: [User, Project, Issue],
    prepareDatabase: (db: Database) => void db.exec(TRACKER_SCHEMA),
  }).initialize();
  const { manager } = source;
  return {
    async insertTargets(users, projects) {
      await manager.insert(User, users);
      await manager.insert(Project, projects);
    },
    insertIssues: (issues) =>
      manager.insert(
        Issue,
        issues.map(({ id, title, authorId, projectId }) => ({
          id,
          title,
          author: { id: authorId },
          project: { id: projectId },
        })),
      ),
    // A range keeps this to one statement. With `take`, TypeORM would first select the ids.
    list: (first, last) =>
      manager.find(Issue, {
        where: { id: Between(first, last) },
        order: { id: "ASC" },
        relations: { author: true, project: true },
      }),
    parts: (issue) => [issue, issue.author, issue.project],
    analyze: () => source.query("ANALYZE"),
    close: () => source.destroy(),
  };
}
