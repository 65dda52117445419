import { Kind, Model, or, Property, Query, Subkind } from "ancestore";
import { Exclude, Expose } from "class-transformer";
import { expect, test } from "vitest";
import { open } from "../support/engines.js";
import { onEachFramework } from "./frameworks.js";

class Bank {
  @Property({ name: "no", hidden: true }) number = "SECRET";
  @Exclude() @Property() code = "SECRET";
  @Property() name = "b";
}

class Loose {
  @Exclude() token = "SECRET";
  label = "l";
}

@Kind()
class Person extends Model {
  @Property() name = "n";
  @Property() city = "c";
  @Property({ name: "pw", hidden: true }) password = "SECRET";
  @Exclude() @Property() internal = "SECRET";
  @Exclude({ toClassOnly: true }) @Property() rank = "r";
  @Expose({ groups: ["staff"] }) @Property() salary = "SECRET";
  @Property({ name: "b", type: [Bank] }) banks = [new Bank()];
  @Exclude() @Property({ type: Bank }) former = new Bank();
  @Property({ type: Loose }) loose = new Loose();
}

@Subkind()
class Agent extends Person {
  @Exclude() override city = "SECRET";
  @Property({ hidden: true }) alias = "SECRET";
}

@Subkind()
class Clerk extends Person {}

const people = Query.from(Person);
const byKind = Query.from("Person");

const REFUSED = {
  "a stored name": byKind.orderBy("pw"),
  "a stored path": byKind.orderBy("b.no"),
  "a range by kind name": byKind.where("pw", ">", ""),
  "a subkind's own field": byKind.orderBy("alias"),
  "a field that a subkind excludes": people.orderBy("city"),
  "an excluded field": people.orderBy("name").orderBy("internal", "desc"),
  "a group's field": people.orderBy("salary"),
  "an excluded embedded field": people.orderBy("banks.code"),
  "a field of an excluded instance": people.orderBy("former.name"),
  "an excluded member of a class that declares nothing": people.orderBy("loose.token"),
  "a prefix": people.where("salary", "starts-with", "S"),
};

const ALLOWED = {
  "a shown field": byKind.orderBy("b.name"),
  "a field that only a sibling excludes": Query.from(Clerk).orderBy("city"),
  "a field excluded on the way in": people.orderBy("rank"),
  "a shown member of a class that declares nothing": people.orderBy("loose.label"),
  "a second range": people.where("name", ">", "").where("internal", ">", ""),
  "ranges that are alternatives": people.where(or(["internal", ">", ""], ["name", ">", ""])),
  "a distinct field": people.distinct("password"),
};

onEachFramework((serve) => {
  async function firstPage(query: Query<unknown>) {
    const db = await open({ models: [Person, Agent, Clerk] });
    await db.putAll([new Agent(), new Clerk()]);
    const { get, log } = await serve({ db }, (scope) => scope.page(query));
    return { ...(await get("?limit=1")), log: log() };
  }

  test.each(Object.entries(REFUSED))("a page is refused in the order of %s", async (_, query) => {
    expect(await firstPage(query as never)).toMatchObject({
      status: 500,
      log: expect.stringContaining("is hidden"),
    });
  });

  test.each(Object.entries(ALLOWED))("the cursor holds nothing hidden with %s", async (_, query) => {
    const { json } = await firstPage(query as never);
    expect(json.items).toHaveLength(1);
    expect(Buffer.from(json.cursor, "base64url").includes("SECRET")).toBe(false);
  });
});
