import type { Datastore, Key } from "ancestore";
import { ancestore, problems, sendWatch } from "ancestore/express";
import express, { type Express, type Request } from "express";
import { addComment, countByStatus, issuesOf, latestIssues, openIssue } from "./issues.js";
import { Comment, Issue, Label, Project, Status, User } from "./models.js";
import { homePage } from "./pages/home.js";
import { issuePage, issueUrl } from "./pages/issue.js";
import { projectUrl } from "./pages/layout.js";
import { mistakes } from "./pages/mistake.js";
import { issueList, projectPage, searchPage } from "./pages/project.js";

type FormPost = Request<Record<string, string>, unknown, Record<string, unknown>>;

const PROJECT = "/projects/:project";
const ISSUE = `${PROJECT}/issues/:issue`;

/** There is no sign-in: anyone may write as anyone. */
export function tracker(db: Datastore): Express {
  const app = express().use(express.urlencoded({ extended: true }), ancestore({ db }));
  const users = (): Promise<User[]> => db.query(User).orderBy("name").all();
  const labels = (): Promise<Label[]> => db.query(Label).orderBy("name").all();

  app.get("/", async (_, res) => {
    const projects = await db
      .query(Project)
      .include({ open: ({ key }, db) => db.query(latestIssues(key, "open")).count() })
      .all();
    res.send(homePage(projects, await labels()));
  });

  app.post("/projects", async (req, res) => {
    res.redirect(303, projectUrl((await db.create(Project.fromJSON(req.body))).key));
  });

  app.post("/labels", async (req, res) => {
    await db.getOrCreate(Label.fromJSON(req.body), { by: "name" });
    res.redirect(303, "/");
  });

  // The same commit takes the label off its issues.
  app.post("/labels/:label/delete", async (req, res) => {
    await db.delete(req.ancestore.key(Label, "label"));
    res.redirect(303, "/");
  });

  async function listing(req: Request): Promise<ReturnType<typeof issueList>> {
    const status = Status.catch("open").parse(req.query.status);
    const page = await req.ancestore.page(latestIssues(projectKey(req), status), { defaultLimit: 10 });
    return issueList(status, await countByStatus(db, projectKey(req)), page);
  }

  app.get(PROJECT, async (req, res) => {
    const project = await req.ancestore.load(Project, "project", { as: "name" });
    res.send(projectPage(project, await listing(req), await users()));
  });

  // The page listens here, and gets its list again after any write that changes it.
  app.get(`${PROJECT}/live`, (req, res) => sendWatch(res, async () => (await listing(req)).text));

  app.get(`${PROJECT}/search`, async (req, res) => {
    const project = await req.ancestore.load(Project, "project", { as: "name" });
    const text = typeof req.query.q === "string" ? req.query.q : "";
    res.send(searchPage(project, text, await db.query(issuesOf(project.key)).search(text, { ranges: true })));
  });

  app.post(`${PROJECT}/issues`, async (req, res) => {
    res.redirect(303, issueUrl(await openIssue(db, projectKey(req), req.body)));
  });

  app.get(ISSUE, async (req, res) => {
    const issue = await db.include(await req.ancestore.load(Issue, "issue", inProject(req)), {
      parent: true,
      author: true,
      comments: ({ key }, db) =>
        db.query(Comment).ancestor(key).orderBy("createdAt").include({ author: true }).all(),
    });
    res.send(issuePage(issue, issue.included, await users(), await labels()));
  });

  // A form sends only text, and nothing for boxes that are all unticked. A stale version is a 409.
  app.post(ISSUE, async (req: FormPost, res) => {
    const { version, assignee, labels = [], ...rest } = req.body;
    const issue = await req.ancestore.load(Issue, "issue", inProject(req));
    await db.update(
      issue.patchFromJSON({ ...rest, version: Number(version), assignee: assignee || null, labels }),
    );
    res.redirect(303, issueUrl(issue));
  });

  app.post(`${ISSUE}/comments`, async (req, res) => {
    const issue = await req.ancestore.load(Issue, "issue", inProject(req));
    await addComment(db, issue.key, req.body);
    res.redirect(303, issueUrl(issue));
  });

  app.post(`${ISSUE}/delete`, async (req, res) => {
    await db.transaction((tx) => tx.deleteTree(req.ancestore.key(Issue, "issue", inProject(req))));
    res.redirect(303, projectUrl(projectKey(req)));
  });

  return app.use(mistakes, problems());
}

function projectKey(req: Request): Key<Project> {
  return req.ancestore.key(Project, "project", { as: "name" });
}

function inProject(req: Request): { as: "id"; parent: Key<Project> } {
  return { as: "id", parent: projectKey(req) };
}
