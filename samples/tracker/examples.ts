import type { Datastore } from "ancestore";
import { Comment, Issue, Label, Project, User } from "./models.js";

const PARTS = [
  "The checkout",
  "Search",
  "The sign-in page",
  "The invoice export",
  "The cart",
  "The settings page",
];
const FAULTS = [
  {
    label: "speed",
    title: "is slow on a large account",
    body: "It takes over ten seconds with a few thousand orders.",
  },
  {
    label: "bug",
    title: "shows dates in the wrong time zone",
    body: "An order placed late in the evening appears a day later.",
  },
  { label: "design", title: "is hard to use on a phone", body: "The buttons overlap on a narrow screen." },
  {
    label: "bug",
    title: "loses what was typed after an error",
    body: "When the request fails, the form comes back empty.",
  },
  { label: "design", title: "cannot be used by keyboard", body: "The focus never reaches the main button." },
];

/** Fills an empty tracker with made-up issues. */
export function addExamples(db: Datastore): Promise<void> {
  return db.transaction(async (tx) => {
    if (await tx.query(User).exists()) return;
    const users = await tx.createAll(
      ["Design", "Platform", "Support"].map((name) => User.of({ handle: name.toLowerCase(), name })),
    );
    const project = Project.of({ slug: "shop", name: "Web shop" });
    for (const fault of FAULTS) {
      const { entity: label } = await tx.getOrCreate(Label.of({ name: fault.label }), { by: "name" });
      for (const part of PARTS) {
        const number = ++project.lastNumber;
        const issue = await tx.create(
          Issue.of({
            parent: project.key,
            number,
            title: `${part} ${fault.title}`,
            body: fault.body,
            status: number % 7 === 0 ? "waiting" : number % 4 === 0 ? "closed" : "open",
            author: User.key("support"),
            assignee: users[number % 5]?.key,
            labels: [label.key],
          }),
        );
        if (issue.status === "waiting")
          await tx.create(
            Comment.of({
              parent: issue.key,
              author: User.key("platform"),
              text: "Which browser was this in?",
            }),
          );
      }
    }
    await tx.create(project);
  });
}
