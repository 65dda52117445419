import { Datastore, Id, Key, Kind, Model, Property } from "ancestore";
import type { TrackerClient } from "./client.js";

@Kind()
class User extends Model {
  @Id() id!: number;
  @Property({ index: false }) name!: string;
}

@Kind()
class Project extends Model {
  @Id() id!: number;
  @Property({ index: false }) name!: string;
}

/** The same indexes and constraints as in sqlite-schema.ts. */
@Kind()
class Issue extends Model {
  @Id() id!: number;
  @Property({ index: false }) title!: string;
  @Property(Key, { references: () => User, onDelete: "restrict" }) author!: Key<User>;
  @Property(Key, { references: () => Project, onDelete: "restrict" }) project!: Key<Project>;
}

type Listed = Issue & { included: { author?: User; project?: Project } };

export async function openTracker(path: string): Promise<TrackerClient<Listed>> {
  const db = await Datastore.open({ path, models: [User, Project, Issue] });
  return {
    insertTargets: (users, projects) =>
      db.createAll([
        ...users.map((user) => User.of(user)),
        ...projects.map((project) => Project.of(project)),
      ]),
    insertIssues: (issues) =>
      db.createAll(
        issues.map(({ id, title, authorId, projectId }) =>
          Issue.of({ id, title, author: User.key(authorId), project: Project.key(projectId) }),
        ),
      ),
    list: (first, last) =>
      db
        .query(Issue)
        .where("key", ">=", Issue.key(first))
        .where("key", "<=", Issue.key(last))
        .include({ author: true, project: true })
        .all(),
    parts: (issue) => [issue, issue.included.author!, issue.included.project!],
    close: () => db.close(),
  };
}
