import { CreatedAt, Datastore, Entity, Id, Key, Kind, memory, Model, Property, Version } from "ancestore";
import { onTestFinished } from "vitest";
import { fails } from "../model/failures.js";

export class Card {
  @Property({ required: true, type: String }) label!: string;
  @Property({ readonly: true }) serial?: number;
  @Property({ hidden: true, name: "t" }) token?: string;
  note?: string;

  static of(values: Partial<Card>): Card {
    return Object.assign(new Card(), values);
  }
}

@Kind()
export class User extends Model {
  @Id({ type: String }) name!: string;
  @Property({ required: true, type: String, name: "e" }) email!: string;
  @Property({ hidden: true }) password?: string;
  @Property({ readonly: true }) role = "member";
  @Property() visits = 0n;
  @Property({ type: () => Card }) card?: Card;
  @Property({ type: [Card] }) cards: Card[] = [];
  @Property() extra?: unknown;
  @CreatedAt() createdAt!: Date;
  @Version() version!: number;
  session = "private";

  @Property() get domain(): string | undefined {
    return this.email?.split("@")[1];
  }
}

export const team = Key.of("Team", 2n ** 60n);

/** A stored user with a secret in every place that can hold one, and properties that no class declares. */
export async function storedUser(engine = memory()): Promise<{ db: Datastore; user: User }> {
  const db = await Datastore.open({ engine, models: [User] });
  onTestFinished(() => db.close());
  const card = (label: string, serial: number) => ({
    label,
    serial,
    t: `secret-${label}`,
    old: `old-${label}`,
  });
  await db.put(
    new Entity(team.child("User", "ada"), {
      e: "ada@example.com",
      domain: "example.com",
      password: "secret",
      visits: 5n,
      card: card("main", 9),
      cards: [card("a", 1), card("b", 2), card("c", 3)],
      createdAt: new Date(0),
      version: 1,
      legacy: "secret",
    }),
  );
  return { db, user: (await db.get(User.key("ada", team)))! };
}

/** The paths that an action's one INVALID_VALUE lists. */
export async function badPaths(action: () => unknown): Promise<string[]> {
  return (await fails(action, "INVALID_VALUE")).issues!.map(({ path }) => path);
}
