import { Query, type Datastore } from "ancestore";
import { ancestore, problems } from "ancestore/express";
import express, { type Express } from "express";
import { Account, Message, Revision, Topic } from "./models.js";
import { accountPage, accountUrl, homePage, messagePage, messageUrl, topicsPage } from "./pages.js";

/** There is no sign-in: anyone may write as anyone. */
export function blog(db: Datastore): Express {
  const app = express();
  app.use(express.urlencoded(), ancestore({ db }));

  app.get("/", async (req, res) => {
    res.send(homePage(await req.ancestore.page(Account)));
  });

  app.post("/accounts", async (req, res) => {
    const account = await db.create(Account.fromJSON(req.body));
    res.redirect(303, accountUrl(account.key));
  });

  app.get("/accounts/:account", async (req, res) => {
    const account = await req.ancestore.load(Account, "account");
    const newest = Query.from(Message)
      .ancestor(account.key)
      .orderBy("postedAt", "desc")
      .include({ topic: true });
    res.send(accountPage(account, await req.ancestore.page(newest, { defaultLimit: 10 })));
  });

  app.post("/accounts/:account/messages", async (req, res) => {
    const account = await req.ancestore.load(Account, "account");
    const message = Message.fromJSON(req.body, { parent: account.key });
    const { topic: name } = req.body as { topic?: unknown };
    if (name) message.topic = (await db.getOrCreate(Topic.fromJSON({ name }), { by: "name" })).entity.key;
    await db.create(message);
    res.redirect(303, accountUrl(account.key));
  });

  app.get("/messages/:message", async (req, res) => {
    const message = await req.ancestore.load(Message, "message");
    const newest = Query.from(Revision).ancestor(message.key).orderBy("replacedAt", "desc");
    res.send(messagePage(message, await req.ancestore.page(newest)));
  });

  // The old text and the new are saved together or not at all.
  app.post("/messages/:message", async (req, res) => {
    const { key } = await req.ancestore.transaction(Message, "message", async (message, tx) => {
      await tx.create(Revision.of({ parent: message.key, text: message.text }));
      return tx.update(message.patchFromJSON(req.body));
    });
    res.redirect(303, messageUrl(key));
  });

  app.get("/topics", async (req, res) => {
    const topics = await req.ancestore.page(Query.from(Topic).orderBy("name"));
    const keys = topics.items.map(({ key }) => key);
    res.send(topicsPage(topics, await db.query(Message).where("topic", "in", keys).groupBy("topic").count()));
  });

  // The same commit takes the topic off its messages.
  app.post("/topics/:topic/delete", async (req, res) => {
    await db.delete(req.ancestore.key(Topic, "topic"));
    res.redirect(303, "/topics");
  });

  return app.use(problems());
}
