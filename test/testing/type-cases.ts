/** Compiled by types.test.ts, and never run. */
import { Model, type Datastore, type Key } from "ancestore";
import { factory, fixture, ref } from "ancestore/testing";

class Project extends Model {
  visibility: "public" | "private" = "public";
}

class Issue extends Model {
  status: "open" | "closed" = "open";
  priority?: 1 | 2 | 3;
  labels: ("bug" | "idea")[] = [];
  review?: { verdict: "yes" | "no"; by?: Key };
  span?: [start: number, unit: "day" | "week"];
  project?: Key<Project>;
  title = "";
}

declare const db: Datastore;

const projects = factory(Project, () => ({ visibility: "private" }));
const issues = factory(Issue, () => ({ status: "open" }));
factory(Issue, (n) => ({ status: n % 2 ? "open" : "closed", title: `Issue ${n}` }));
factory(Issue, () => ({ priority: 2, labels: ["bug"], review: { verdict: "no" }, span: [1, "day"] }));
factory(Issue, () => ({ status: "open", project: projects, parent: projects, labels: [] }));
factory(Issue, () => ({}));
factory<Issue>(Issue, () => ({ status: "open" }));
factory(Issue, function () {
  return { status: "closed" };
});
// @ts-expect-error It is not one of the union.
factory(Issue, () => ({ status: "opne" }));
// @ts-expect-error Nor is the item.
factory(Issue, () => ({ labels: ["bgu"] }));
// @ts-expect-error The model has no such field.
factory(Issue, () => ({ state: "open" }));

export const created: Promise<Issue> = issues.create(db, { status: "closed" });
void issues.build(db, () => ({ status: "closed", labels: ["idea"] }));
void issues.createAll(db, 2, (n) => ({ priority: n > 1 ? 1 : 3 }));
// @ts-expect-error It is not one of the union.
void issues.create(db, () => ({ status: "opne" }));

fixture(Issue, { status: "open", priority: 1, labels: ["bug"], review: { verdict: "yes", by: ref("ada") } });
export const fixtures = { first: fixture(Issue, { status: "closed", span: [2, "week"] }) };
// @ts-expect-error It is not one of the union.
fixture(Issue, { status: "opne" });
