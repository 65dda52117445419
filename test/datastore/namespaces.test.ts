import { Entity, Id, Key, Kind, Model, Property } from "ancestore";
import { expect, test } from "vitest";
import { fails } from "../model/failures.js";
import { onEachEngine } from "../support/engines.js";

@Kind()
class User extends Model {
  @Id() name = "ada";
  @Property() home = "";
}

const models = [User];
const ada = User.key("ada");
const adaIn = (options: { namespace?: string; app?: string }) => Key.of<User>("User", "ada", options);

onEachEngine((engine) => {
  test("one path in two namespaces is two entities", async () => {
    const db = await engine.open({ models });
    const handles = [db, db.namespace("acme"), db.namespace("acme2")];
    for (const [i, handle] of handles.entries()) await handle.create(User.of({ home: `${i}` }));
    for (const [i, handle] of handles.entries()) {
      expect((await handle.get(ada))?.home).toBe(`${i}`);
      expect(await handle.query(User).all()).toMatchObject([{ home: `${i}` }]);
    }
    await handles[1]!.delete(ada);
    expect(await Promise.all(handles.map((handle) => handle.has(ada)))).toEqual([true, false, true]);
  });

  test("a view places a key and its parent, and the root handle then finds them", async () => {
    const db = await engine.open({ models });
    const user = await db.namespace("acme").create(User.of({ parent: Key.of("Team", 1) }));
    expect([user.key.namespace, user.parent?.namespace]).toEqual(["acme", "acme"]);
    await db.update(Object.assign(user, { home: "London" }));
    expect(await db.get(Key.fromUrlsafe(user.key.urlsafe()))).toStrictEqual(user);
    expect(await db.query(User).count()).toBe(0);
  });

  test("a failed write through a view leaves the instance outside the namespace", async () => {
    const acme = (await engine.open({ models })).namespace("acme");
    const user = User.of({ parent: Key.of("Team", 1) });
    await fails(acme.update(user), "NOT_FOUND");
    expect(user.key.namespace).toBe("");
  });

  test("a view refuses the keys of another namespace in every operation", async () => {
    const db = await engine.open({ models });
    const user = await db.namespace("other").create(User.of());
    const { key } = user;
    for (const view of [db.namespace("acme"), db.namespace("")]) {
      const calls = [
        () => view.get(key),
        () => view.has(key),
        () => view.load(user),
        () => view.put(user),
        () => view.create(User.of({ parent: key })),
        () => view.put(new Entity(key)),
        () => view.delete(key),
        () => view.deleteTree(key),
        () => view.modify(key, () => {}),
        () => view.allocateIds(User, { size: 1, parent: key }),
        () => view.namespace("other"),
      ];
      for (const call of calls) await fails(call, "INVALID_KEY", "namespace");
    }
    await fails(() => db.namespace(undefined as never), "INVALID_KEY", "must be a string");
    expect(await db.has(key)).toBe(true);
  });

  test("an empty namespace is the default one", async () => {
    const db = await engine.open({ models });
    expect((await db.namespace("").create(User.of())).key.urlsafe()).toBe(ada.urlsafe());
    expect(await db.has(adaIn({ namespace: "" }))).toBe(true);
  });

  test("keys carry the database's app, which takes local and prefixed keys and refuses others", async () => {
    const db = await engine.open({ models, app: "shop" });
    expect((await db.create(User.of())).key.app).toBe("shop");
    for (const app of ["local", "shop", "s~shop"])
      expect((await db.get(adaIn({ app })))?.key.app).toBe("shop");
    expect((await db.query(User).keys())[0]?.app).toBe("shop");
    await fails(db.get(adaIn({ app: "blog" })), "INVALID_KEY", '"blog"', '"shop"');
    await fails(db.put(new Entity(adaIn({ app: "blog" }))), "INVALID_KEY");
  });
});
