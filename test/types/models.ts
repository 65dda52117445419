/** Never run: types.test.ts compiles it, in both dialects. */
import {
  GeoPoint,
  Id,
  Index,
  Key,
  Kind,
  Model,
  Property,
  Subkind,
  Unique,
  type Datastore,
  type KeyId,
  type ModelClass,
} from "ancestore";
import { expectTypeOf } from "vitest";

declare const db: Datastore;

class Address {
  @Property(String) zip = "";
  @Property(() => Address) previous?: Address;
}

enum Level {
  low,
}

@Kind()
@Index("home.zip", "-rank", "key")
@Index({ ancestor: true }, "secret", "guarded", "meta.anything", "former.zip", "loose.a.b")
@Unique("email", "status")
class User extends Model {
  @Id(Number, { auto: true }) id!: number;
  @Property(String, { required: true, unique: true }) email!: string;
  @Property(String, { nullable: true }) status: "open" | "closed" | null = "open";
  @Property(Number) level = Level.low;
  @Property(BigInt) big?: bigint;
  @Property(Boolean) active = true;
  @Property(Date) at?: Date;
  @Property(Uint8Array) bytes?: Uint8Array;
  @Property(Buffer) buffer?: Buffer;
  @Property(Key) friend?: Key<User>;
  @Property(GeoPoint) place?: GeoPoint;
  @Property(Object) meta: Record<string, number> = {};
  @Property(Object) point?: { x: number };
  @Property(Array) list: number[] = [];
  @Property([String]) roles: readonly string[] = [];
  @Property([[Number]]) grid: number[][] = [];
  @Property(() => Address) home?: Address;
  @Property(() => [Address]) former: Address[] = [];
  @Property("any") loose?: unknown;
  @Property(String) private secret = "";
  @Property(String) protected guarded = "";
  @Property({ type: () => Address }) released: Address[] = [];
  @Property(Number) get rank(): number {
    return this.secret.length;
  }
}

export class Wrong extends Model {
  // @ts-expect-error -- a string
  @Id(Number) id!: string;
  // @ts-expect-error -- a string
  @Property(Number) name!: string;
  // @ts-expect-error -- wider than a string
  @Property(String) either!: string | number;
  // @ts-expect-error -- a list
  @Property(() => Address) homes: Address[] = [];
  // @ts-expect-error -- no list
  @Property(() => [Address]) home?: Address;
  // @ts-expect-error -- a list of numbers
  @Property([String]) counts: number[] = [];
  // @ts-expect-error -- a string
  @Property(Key) friend?: string;
  // @ts-expect-error -- a date
  @Property(Object) at?: Date;
  // @ts-expect-error -- a string
  @Property(Number) get label(): string {
    return "";
  }
}

// @ts-expect-error -- no such field
@Index("nope")
// @ts-expect-error -- no such field within
@Index("email", "-home.nope")
// @ts-expect-error -- no such field
@Unique("email", "nope")
@Subkind()
export class Admin extends User {}

@Index("supplied", "later")
export abstract class Base extends Model {}

@Kind({ parent: User })
@Index(...(["text"] as string[]))
class Post extends Model {
  declare parent: Key<User>;
  @Id(String) slug!: string;
}

// @ts-expect-error -- the id is a number
User.key("abc");
expectTypeOf(User.key(1)).toEqualTypeOf<Key<User>>();
expectTypeOf(Post.key("abc", User.key(1n))).toEqualTypeOf<Key<Post>>();
export const keyOf = <T extends Model>(
  model: ModelClass<T> & Pick<typeof Model, "key">,
  id: KeyId,
  name: string,
) => [model.key(id), model.key(name)];

expectTypeOf(await db.get(Post.of().parent)).toEqualTypeOf<User | undefined>();
expectTypeOf(await db.modify(User.key(1), () => {}, { model: Admin })).toEqualTypeOf<Admin>();

const columns = ["email", "status"];
@Index(...columns)
@Unique(...columns)
@Index({ ancestor: true }, ...columns)
export class Spread extends User {}

@Kind()
@Index(...columns)
export class Listed extends Model {
  @Property() email = "";
}
