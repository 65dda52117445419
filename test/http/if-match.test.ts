import { etag } from "ancestore/express";
import { expect, test } from "vitest";
import { open } from "../support/engines.js";
import { onEachFramework } from "./frameworks.js";
import { Account, ada, models, Note } from "./models.js";

const key = Note.key(1, ada);
const ifMatch = (value: string) => ({ headers: { "if-match": value } });

test("only an instance that was stored has an ETag, which is the same on every read until a write", async () => {
  const db = await open({ models });
  const account = Account.of({ key: ada });
  expect(() => etag(account)).toThrow("loaded or saved");
  const tag = etag(await db.create(account));
  expect(tag).toMatch(/^"[\w-]+"$/);
  expect(etag((await db.get(ada))!)).toBe(tag);
  expect(etag(await db.put(account))).not.toBe(tag);
});

onEachFramework((serve) => {
  /** Its route appends "!" to the note. `meanwhile` runs once, between the check and the write. */
  async function editor(meanwhile: ((db: Awaited<ReturnType<typeof open>>) => Promise<unknown>)[] = []) {
    const db = await open({ models, cache: true });
    const tag = etag(await db.create(Note.of({ key, text: "a" })));
    const { post } = await serve({ db }, async (scope) =>
      etag(
        await scope.transaction(Note, "key", async (note, tx) => {
          await meanwhile.shift()?.(db);
          note.text += "!";
          return tx.update(note);
        }),
      ),
    );
    return { db, tag, post, text: async () => (await db.get(key))?.text };
  }

  test("the current tag, a list that holds it, a star and no header all let a write through", async () => {
    const { db, tag, post, text } = await editor();
    const second = (await post(key, ifMatch(tag))).json;
    expect(second).toBe(etag((await db.get(key))!));
    await post(key, ifMatch(`"x,y", W/"z",${second}`));
    await post(key, ifMatch("*"));
    await post(key);
    expect(await text()).toBe("a!!!!");
  });

  test("a stale, weak or malformed tag is a 412, and nothing is written", async () => {
    const { tag, post, text } = await editor();
    const current = (await post(key)).json;
    for (const header of [tag, `W/${current}`, current.slice(1, -1), '"*"', `${tag}, *`, ""])
      expect((await post(key, ifMatch(header))).json).toMatchObject({ status: 412, code: "CONFLICT" });
    expect(await text()).toBe("a!");
  });

  test("a writer that gets in between the check and the write causes a 412", async () => {
    const { tag, post, text } = await editor([(db) => db.modify(key, (note) => (note.text = "theirs"))]);
    expect((await post(key, ifMatch(tag))).status).toBe(412);
    expect(await text()).toBe("theirs");
  });

  test("with a star, the write goes on top of such a writer's", async () => {
    const { post, text } = await editor([(db) => db.modify(key, (note) => (note.text = "theirs"))]);
    expect((await post(key, ifMatch("*"))).status).toBe(200);
    expect(await text()).toBe("theirs!");
  });

  test("of many requests with one tag, one wins", async () => {
    const { tag, post, text } = await editor();
    const answers = await Promise.all(Array.from({ length: 5 }, () => post(key, ifMatch(tag))));
    expect(answers.map(({ status }) => status).sort()).toEqual([200, 412, 412, 412, 412]);
    expect(await text()).toBe("a!");
  });

  test("a tag does not survive a delete and a create that repeats its version", async () => {
    const { db, tag, post } = await editor();
    await db.delete(key);
    expect((await post(key, ifMatch("*"))).status).toBe(404);
    expect((await db.create(Note.of({ key, text: "a" }))).version).toBe(1);
    expect((await post(key, ifMatch(tag))).status).toBe(412);
  });
});
