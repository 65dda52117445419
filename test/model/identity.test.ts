import { randomUUID } from "node:crypto";
import { inspect } from "node:util";
import { Entity, Id, Key, Kind, Model, Property } from "ancestore";
import { expect, test } from "vitest";
import { open } from "../support/engines.js";
import { fails } from "./failures.js";

@Kind("Tags")
class Tag extends Model {
  @Id({ type: String }) name!: string;
  @Property() owner = "nobody";
}

@Kind({ parent: Tag })
class Post extends Model {
  @Id({ auto: true }) id!: number;
  @Property() slug = "";
}

@Kind()
class Note extends Model {
  @Property() text = "";
}

@Kind()
class Session extends Model {
  @Id() token: string = randomUUID();
}

@Kind()
class Wide extends Model {
  @Id() id!: bigint;
}

@Kind()
class AutoWide extends Model {
  @Id({ auto: true, type: BigInt }) id!: bigint;
}

const models = [Tag, Post, Note, Session, Wide, AutoWide];
const go = Tag.key("go");

test("Model.of sets the given fields over the defaults", () => {
  expect({ ...Tag.of({ name: "go" }) }).toEqual({ name: "go", owner: "nobody" });
  expect(Tag.of({ owner: "ada" }).owner).toBe("ada");
  expect(Tag.of()).toBeInstanceOf(Tag);
});

test("Model.of refuses what is not an object of assignable values", async () => {
  for (const bad of [null, "go", []]) await fails(() => Tag.of(bad as never), "INVALID_ARGUMENT", "Tag.of");
  await fails(() => Tag.of({ hasKey: true } as never), "INVALID_VALUE", "Tag.hasKey");
  await fails(() => Tag.of(JSON.parse('{"__proto__":{}}')), "INVALID_VALUE", "Tag.__proto__");
});

test("Model.of takes a key for the id, the parent and the namespace", () => {
  const key = Key.of("Tags", "go", "Post", 7, { namespace: "acme" });
  expect(Post.of({ key })).toMatchObject({ id: 7, parent: key.parent, key });
});

test("a key given to Model.of overrides the id's default", async () => {
  const db = await open({ models });
  const session = await db.create(Session.of({ key: Session.key("chosen") }));
  expect(session.token).toBe("chosen");
});

test("Model.of refuses a key that is incomplete, of another kind, or at odds with the other values", async () => {
  await fails(() => Tag.of({ key: Key.of("Tags") }), "INVALID_KEY", "complete");
  await fails(() => Tag.of({ key: Note.key(1) }), "INVALID_KEY", "/Note:1");
  await fails(() => Tag.of({ key: go, name: "rust" }), "INVALID_KEY", "/Tags:go");
  await fails(() => Post.of({ key: Post.key(1, go), parent: Tag.key("rust") }), "INVALID_KEY");
  expect(Tag.of({ key: go, name: "go" }).key).toEqual(go);
});

test("the key follows the id and the parent until the entity is stored", async () => {
  const post = Post.of();
  expect(post.hasKey).toBe(false);
  await fails(() => post.key, "MISSING_ID", "Post");
  post.id = 7;
  expect(post.hasKey).toBe(false);
  await fails(() => post.key, "MISSING_PARENT", "Post", "Tags");
  post.parent = go;
  expect(post.hasKey).toBe(true);
  expect(post.key).toEqual(Key.of("Tags", "go", "Post", 7));
});

test("an id of the wrong type throws, and never quietly misses", async () => {
  await fails(() => Post.key("42", go), "INVALID_KEY", "Post", '"42"');
  await fails(() => Note.key("42"), "INVALID_KEY", "Note");
  await fails(() => Tag.key(42), "INVALID_KEY", "a string");
  for (const id of [undefined, null, 0, 1.5, 2 ** 53])
    await fails(() => Note.key(id as never), "INVALID_KEY");
});

test("a declared parent is required and must be of its kind", async () => {
  const db = await open({ models });
  await fails(db.create(Post.of()), "MISSING_PARENT", "Tags");
  await fails(db.create(Post.of({ parent: Note.key(1) })), "MISSING_PARENT", "/Note:1");
  await fails(
    db.create(Post.of({ parent: Tag.of({ name: "go" }) as never })),
    "INVALID_KEY",
    "must be a Key",
  );
});

test("a model that declares no parent takes any, and loads with it", async () => {
  const db = await open({ models });
  const note = await db.create(Note.of({ parent: Key.of("Anything", 1) }));
  expect((await db.get(note.key))?.parent).toEqual(Key.of("Anything", 1));
});

test("a model can be its own parent through a function", async () => {
  @Kind({ parent: () => Folder })
  class Folder extends Model {}
  expect(Folder.key(2, Key.of("Folder", 1)).toString()).toBe("/Folder:1/Folder:2");
  await fails(() => Folder.key(2, go), "MISSING_PARENT", "Folder");
});

test("an id that is not automatic must be set", async () => {
  const db = await open({ models });
  await fails(db.create(Tag.of()), "MISSING_ID", '"name"');
  await fails(db.put(Tag.of({ name: "" })), "MISSING_ID");
});

test("writing a stored entity whose id or parent was changed throws", async () => {
  const db = await open({ models });
  const [tag, post, note] = await db.createAll([Tag.of({ name: "go" }), Post.of({ parent: go }), Note.of()]);
  tag.name = "rust";
  post.parent = Tag.key("rust");
  note.parent = go;
  for (const changed of [tag, post, note]) {
    await fails(db.put(changed), "INVALID_KEY", "was changed");
    await fails(db.delete(changed), "INVALID_KEY", "was changed");
  }
  expect(await db.has(Tag.key("rust"))).toBe(false);
});

test.each([5n, -5n, 2n ** 63n - 1n])("the bigint id %s loads as a bigint and saves again", async (id) => {
  const db = await open({ models });
  const { key } = await db.put(Wide.of({ id }));
  const loaded = await db.get(Key.fromUrlsafe(JSON.parse(JSON.stringify(key)), Wide));
  expect(loaded?.id).toBe(id);
  expect((await db.update(loaded!)).key).toEqual(key);
});

test("an automatic id declared as a bigint arrives as one", async () => {
  const db = await open({ models });
  const created = await db.create(AutoWide.of());
  expect(created.id).toBe(1n);
  expect((await db.get(created.key))?.id).toBe(1n);
});

test.each(["007", "1:2", "123456789012345678901"])("the name %s comes back unchanged", async (name) => {
  const db = await open({ models });
  const { key } = await db.put(Tag.of({ name }));
  expect((await db.get(Key.fromUrlsafe(key.urlsafe(), Tag)))?.name).toBe(name);
});

test("console.log shows the class, the key and the fields", async () => {
  const db = await open({ models });
  const post = await db.create(Post.of({ parent: go, slug: "hello" }));
  expect(inspect(post)).toBe("Post /Tags:go/Post:1 { id: 1, slug: 'hello' }");
  expect(inspect(Note.of({ text: "new" }))).toBe("Note { text: 'new' }");
  expect(inspect([post], { depth: 0 })).toBe("[ [Post /Tags:go/Post:1] ]");
  expect(inspect(new Entity(go, { a: 1 }))).toBe("Entity { key: Key(/Tags:go), properties: { a: 1 } }");
});
