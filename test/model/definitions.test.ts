import {
  BeforeSave,
  CreatedAt,
  defineModel,
  Id,
  Index,
  Key,
  Kind,
  memory,
  Model,
  Property,
  Subkind,
  type ModelDefinition,
} from "ancestore";
import { expect, test } from "vitest";
import { open } from "../support/engines.js";
import { fails } from "./failures.js";
import { storedAt } from "./stored.js";

@Kind()
class Other extends Model {}

test("defineModel declares without decorators all that they do", async () => {
  const calls: string[] = [];
  class Size {
    width = 1;
  }
  defineModel(Size, { properties: { width: { name: "w" } } });
  class Photo extends Model {
    id!: number;
    title = "";
    size = new Size();
    added!: Date;
    changed!: Date;
    note() {
      calls.push(this.title);
    }
  }
  const returned = defineModel(Photo, {
    kind: "Photos",
    parent: "Album",
    id: { field: "id", auto: true },
    properties: { title: { required: true }, size: { type: Size } },
    createdAt: "added",
    updatedAt: "changed",
    indexes: [["title", "-added"]],
    beforeSave: ["note"],
    afterLoad: ["note"],
    beforeDelete: ["note"],
  });
  expect(returned).toBe(Photo);

  const db = await open({ models: [Photo], clock: () => 5 });
  const photo = await db.create(Photo.of({ parent: Key.of("Album", 1), title: "sea" }));
  expect(photo.key.toString()).toBe("/Album:1/Photos:1");
  const at = new Date(5);
  expect(await storedAt(db, photo.key)).toEqual({ title: "sea", size: { w: 1 }, added: at, changed: at });
  expect(await db.get(photo.key)).toStrictEqual(photo);
  await db.delete(photo);
  expect(calls).toEqual(["sea", "sea", "sea"]);
  expect(JSON.stringify(await db.indexes())).toContain("-added");
});

test.each<[string, object, string]>([
  ["a misspelt option", { propertys: {} }, "propertys"],
  ["a misspelt property option", { properties: { a: { indexed: false } } }, "Wrong.a"],
  ["a flag that is not a boolean", { properties: { a: { index: "false" } } }, "Wrong.a"],
  ["an auto that is not a boolean", { id: { field: "a", auto: "no" } }, "Wrong.a"],
  ["a reserved field name", { properties: { parent: {} } }, "Wrong.parent"],
  ["a reserved id name", { id: "key" }, "Wrong.key"],
  ["an id with no field", { id: { auto: true } }, "id"],
  ["a null id", { id: null }, "id"],
  ["an id that is also a property", { id: "a", properties: { a: {} } }, "Wrong.a"],
  ["an automatic string id", { id: { field: "a", auto: true, type: String } }, "Wrong.a"],
  ["an id that is a Date", { id: { field: "a", type: Date } }, "Wrong.a"],
  ["one stored name for two fields", { properties: { a: {}, b: { name: "a" } } }, "Wrong.b"],
  ["a stored name with a dot", { properties: { a: { name: "x.y" } } }, "Wrong.a"],
  ["the stored name of subkinds", { properties: { a: { name: "_class" } } }, "Wrong.a"],
  ["a method as a property", { properties: { method: {} } }, "Wrong.method"],
  ["a field as a hook", { beforeSave: ["a"] }, "Wrong.a"],
  ["a getter as a timestamp", { updatedAt: "getter" }, "Wrong.getter"],
  ["a schema that is not one", { properties: { a: { schema: {} } } }, "Wrong.a"],
  ["a type that cannot be stored", { properties: { a: { type: WeakMap } } }, "Wrong.a"],
  ["a type that is still undefined", { properties: { a: { type: () => undefined } } }, "Wrong.a"],
  ["an embedded model", { properties: { a: { type: Other } } }, "Wrong.a"],
  ["an empty kind", { kind: "" }, "kind"],
  ["a parent that is not a class", { parent: 5 }, "parent"],
  ["a subkind of nothing", { subkind: true }, "subkind"],
  ["a subkind with a parent", { subkind: true, parent: Other }, "parent"],
  ["an index on an unknown field", { properties: { a: {} }, indexes: [["a", "b"]] }, '"b"'],
  ["an index that is not a list", { properties: { a: {} }, indexes: ["a"] }, "list"],
  ["an index on an unindexed field", { properties: { a: { index: false } }, indexes: [["a"]] }, "Wrong.a"],
])("%s fails by the time the database opens, naming the class", async (_, definition, part) => {
  class Wrong extends Model {
    method() {}
    get getter() {
      return 1;
    }
  }
  const start = () => open({ models: [defineModel(Wrong, definition as ModelDefinition)] });
  await fails(start, "INVALID_MODEL", "Wrong", part);
});

test("two ids fail as the class is defined", async () => {
  const define = () => {
    @Kind()
    class Twice extends Model {
      @Id() a!: string;
      @Id() b!: string;
    }
    return Twice;
  };
  await fails(define, "INVALID_MODEL", "Twice", '"a"', '"b"');
});

test("a static member cannot be a property", async () => {
  const define = () => {
    class Shared {
      @Property() static total = 0;
    }
    return Shared;
  };
  await fails(define, "INVALID_MODEL", "Shared.total");
});

test("a kind must extend Model, be declared once, and have a parent that exists", async () => {
  await fails(() => Kind()(class Plain {}), "INVALID_MODEL", "Plain must extend Model");
  const once = defineModel(class Once extends Model {});
  await fails(() => Kind("Again")(once), "INVALID_MODEL", "Once", "more than once");
  const early = class Early extends Model {};
  await fails(() => Kind({ parent: undefined })(early), "INVALID_MODEL", "Early", "() => Parent");
});

test("a subkind cannot add an id", async () => {
  const define = () => {
    @Subkind()
    class Sub extends Other {
      @Id() code!: string;
    }
    return Sub;
  };
  await fails(define, "INVALID_MODEL", "Sub.code");
});

test("an embedded class cannot declare what only a model acts on", async () => {
  class Dated {
    @CreatedAt() at!: Date;
  }
  class Hooked {
    @BeforeSave() check() {}
  }
  @Index("a", "b")
  class Sorted {}
  for (const type of [Dated, Hooked, Sorted]) {
    const holder = defineModel(class Holder extends Model {}, { properties: { inner: { type } } });
    await fails(open({ models: [holder] }), "INVALID_MODEL", "Holder.inner", type.name);
  }
});

test("two classes cannot claim one kind", async () => {
  @Kind("Other")
  class Rival extends Model {}
  await fails(open({ models: [Other, Rival] }), "INVALID_MODEL", "Other and Rival");
});

test("a class that is not a model, or is missing from models, is named", async () => {
  class Undeclared extends Other {}
  await fails(open({ models: [Undeclared] }), "INVALID_MODEL", "Undeclared", "@Kind()");
  await fails(open({ models: [undefined as never] }), "INVALID_MODEL", "undefined");
  const db = await open();
  await fails(db.put(Other.of()), "INVALID_MODEL", "Other", "Datastore.open({ models })");
});

test("an instance made with an undefined parent equals its loaded copy", async () => {
  class Root extends Model {}
  defineModel(Root);
  const db = await open({ engine: memory(), models: [Root] });
  const root = await db.create(Root.of({ parent: undefined }));
  expect(await db.get(root.key)).toStrictEqual(root);
});
