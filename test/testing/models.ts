import { CreatedAt, ExpiresAt, Id, Index, Key, Kind, Model, Property } from "ancestore";
import { openTestDatastore, type TestDatastoreOptions } from "ancestore/testing";
import { expect, onTestFinished } from "vitest";

export class Byline {
  @Property() editor?: Key;
  @Property() note = "";
}

@Kind()
export class Account extends Model {
  @Id() name!: string;
  @Property({ unique: true }) email?: string;
  @Property() friend?: Key<Account>;
}

@Kind({ parent: Account })
@Index("status", "-score")
export class Post extends Model {
  @Id({ auto: true }) id!: number;
  @Property() status = "draft";
  @Property() score = 0;
  @Property() readers: Key[] = [];
  @Property({ type: () => Byline }) byline?: Byline;
  @CreatedAt() createdAt!: Date;
}

@Kind()
export class Note extends Model {
  @Id({ auto: true }) id!: number;
  @Property() text = "";
  @Property() about?: Key;
  @ExpiresAt() expiresAt?: Date;
}

export async function open(options: TestDatastoreOptions = {}) {
  const db = await openTestDatastore({ models: [Account, Post, Note], ...options });
  onTestFinished(() => db.close());
  return db;
}

export const failure = (code: string, message = /./) => ({ code, message: expect.stringMatching(message) });
