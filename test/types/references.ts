/** Never run: types.test.ts compiles it. */
import {
  changedFields,
  Id,
  Key,
  Kind,
  Model,
  or,
  Property,
  Query,
  some,
  Subkind,
  Unique,
  type BoundQuery,
  type Datastore,
  type Entity,
  type ReadHandle,
} from "ancestore";
import { expectTypeOf } from "vitest";

declare const db: Datastore;

class Money {
  constructor(readonly cents: number) {}
}

class Grant {
  @Property({ references: () => User }) user!: Key<User>;
  @Property(String) role: "owner" | "reader" = "reader";
  @Property(() => [Grant]) delegated: Grant[] = [];
}

class Payment {
  @Property(Number) amount = 0;
}
@Subkind()
class Card extends Payment {
  @Property(String) last4 = "";
}
@Subkind()
class Transfer extends Payment {
  @Property(String) iban = "";
}

@Kind()
@Unique("org", "seat")
class User extends Model {
  @Id(String) handle!: string;
  @Property(String) org = "";
  @Property(Number) seat = 0;
  @Property({ references: () => User }) manager?: Key<User>;
}

@Kind()
class Issue extends Model {
  declare parent: Key<User>;
  @Property(String) status: "open" | "closed" = "open";
  @Property(Number) points?: number;
  @Property(Key, { references: () => User, onDelete: "restrict" }) author!: Key<User>;
  @Property({ references: () => User, onDelete: "clear" }) watchers: Key<User>[] = [];
  @Property(Money, {
    convert: { toStored: (money: Money) => money.cents, fromStored: (cents) => new Money(cents) },
  })
  price?: Money;
  @Property(() => [Grant]) grants: Grant[] = [];
  @Property(() => [Payment]) payments: (Card | Transfer)[] = [];
  @Property(Set) tags = new Set<string>();
  @Property(Map) votes = new Map<string, number>();
}

const issues = db.query(Issue);

const [issue] = await issues
  .include({
    author: true,
    watchers: true,
    parent: true,
    same: (each, db) => db.query(Issue).where("status", "=", each.status).count(),
    team: (each, db) =>
      db
        .query(User)
        .where("manager", "=", each.author)
        .include({
          manager: true,
          mine: (user, db) => db.query(Issue).parent(user.key).include({ author: true }).first(),
        })
        .all(),
  })
  .include({ twice: (each) => each.included.same * 2 })
  .limit(5)
  .all();
expectTypeOf(issue!.included.author).toEqualTypeOf<User | undefined>();
expectTypeOf(issue!.included.watchers).toEqualTypeOf<User[]>();
expectTypeOf(issue!.included.parent).toEqualTypeOf<User | undefined>();
expectTypeOf(issue!.included.same).toEqualTypeOf<number>();
expectTypeOf(issue!.included.twice).toEqualTypeOf<number>();
expectTypeOf(issue!.included.team[0]!.included.mine?.included.author).toEqualTypeOf<User | undefined>();
expectTypeOf((await db.include(Issue.of(), { author: true })).included.author).toEqualTypeOf<
  User | undefined
>();
expectTypeOf((await db.include([Issue.of()], { n: (each) => each.points }))[0]!.included.n).toEqualTypeOf<
  number | undefined
>();
expectTypeOf(
  (await db.query(Query.from(Issue).include({ author: true })).page()).items[0]!.included.author,
).toEqualTypeOf<User | undefined>();
expectTypeOf(
  (await issues.select("author").include({ author: true }).first())?.included.author,
).toEqualTypeOf<User | undefined>();
void db.query("Any").include({ whatever: true });
expectTypeOf(await db.update(issue!)).toExtend<Issue>();
export const reader: ReadHandle = db;
export const counted = <T extends Model>(query: BoundQuery<T>) => query.limit(1).count();
void counted(issues);

// @ts-expect-error -- misspelt
issues.include({ auther: true });
// @ts-expect-error -- holds no key
issues.include({ status: true });
// @ts-expect-error -- was not included
void issue!.included.assignee;
// @ts-expect-error -- the handle only reads
issues.include({ bad: (each, db) => db.put(each) });

expectTypeOf(await issues.groupBy("status").count()).toEqualTypeOf<
  { readonly group: { status: "open" | "closed" }; readonly value: number }[]
>();
const [group] = await issues
  .groupBy("points", "watchers")
  .aggregate({ n: "count", top: ["max", "price"], mean: ["avg", "points"] });
expectTypeOf(group!.group).toEqualTypeOf<{ points: number | null; watchers: Key<User> }>();
expectTypeOf(group!.value).toEqualTypeOf<{ n: number; top: Money | undefined; mean: number | undefined }>();
expectTypeOf(await issues.aggregate({ total: ["sum", "payments.amount"] })).toEqualTypeOf<{
  total: number;
}>();
// @ts-expect-error -- misspelt
issues.groupBy("statuss");
// @ts-expect-error -- text has no sum
void issues.aggregate({ total: ["sum", "status"] });

issues
  .where("price", ">", new Money(5))
  .where("tags", "=", "a")
  .where("votes.value", ">", 1)
  .where("payments.last4", "=", "0042");
// @ts-expect-error -- a converted property is compared with its class
issues.where("price", ">", 5);

issues.where(
  some(
    "grants",
    ["user", "=", User.key("ada")],
    or(["role", "=", "owner"], some("delegated", ["role", "in", ["owner"]])),
  ),
);
issues.where(or(some("votes", ["key", "=", "ada"], ["value", ">", 1]), ["status", "=", "open"]));
db.query("Any").where(some("a", ["b", "=", 1], some("c", ["d", ">", 2])));
// @ts-expect-error -- no such role
issues.where(some("grants", ["role", "=", "admin"]));
// @ts-expect-error -- not a field of the item
issues.where(some("grants", ["status", "=", "open"]));
// @ts-expect-error -- holds no objects
issues.where(some("status", ["length", "=", 1]));

expectTypeOf(await db.getOrCreate(User.of(), { by: ["org", "seat"] })).toEqualTypeOf<{
  entity: User;
  created: boolean;
}>();
expectTypeOf(await db.getBy(User, ["org", "seat"], ["a", 1])).toEqualTypeOf<User | undefined>();
expectTypeOf(await db.getBy(User, { org: "a", seat: 1 })).toEqualTypeOf<User | undefined>();
expectTypeOf(
  await db.modify(User.key("a"), (user) => user.seat++, { create: () => User.of() }),
).toEqualTypeOf<User>();
void db.query("Any").modifyAll((entity) => expectTypeOf(entity).toEqualTypeOf<Entity>());
// @ts-expect-error -- misspelt
void db.getOrCreate(User.of(), { by: "orgg" });
// @ts-expect-error -- a seat is a number
void db.getBy(User, ["org", "seat"], ["a", "1"]);
// @ts-expect-error -- misspelt
changedFields(User.of())?.includes("seet");
