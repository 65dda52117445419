import { DatastoreError, defineModel, Entity, GeoPoint, Key, Model, type Datastore } from "ancestore";
import { seeded } from "../../support/random.js";

export const LONG = "aVeryLongNameThatNoRowKeyHasRoomToHoldInFull";

export class Item extends Model {
  declare id: number;
  declare code: string | undefined;
  declare group: string;
  declare score: number;
  declare tags: string[];
  declare text: string;
  declare long: string;
  declare notes: string;
  declare until: Date | undefined;
  declare version: number;
}
defineModel(Item, {
  id: { field: "id", auto: true },
  properties: {
    code: { unique: true },
    group: {},
    score: {},
    tags: {},
    text: {},
    long: { name: LONG },
    notes: { index: false },
  },
  expiresAt: "until",
  version: "version",
  indexes: [["group", "-score"], ["-text", "tags"], { ancestor: true, fields: ["-score"] }],
  unique: [["group", "text"]],
});

export function item(id: number): Item {
  const until = new Date(Date.UTC(2200, 0, id));
  return Item.of({
    id,
    code: `c${id}`,
    group: `g${id % 3}`,
    score: id,
    tags: ["a", `t${id}`],
    text: `x${id}`,
    until,
  });
}

export const items = (count: number): Item[] => Array.from({ length: count }, (_, i) => item(i + 1));

/** Puts, overwrites and deletes in several kinds and namespaces. Some items expire between the times 0 and 2,000. */
export async function writeAtRandom(db: Datastore, seed: number, count: number): Promise<void> {
  const random = seeded(seed);
  const upTo = (limit: number) => Math.ceil(random() * limit) || 1;
  const pick = <T>(...choices: T[]) => choices[upTo(choices.length) - 1] as T;
  const text = () => pick("", "\0\x01", "é😀", "z".repeat(250), "z".repeat(2000)) + upTo(40);
  const value = () =>
    pick<unknown>(
      null,
      true,
      -1.5,
      NaN,
      2n ** 62n,
      text(),
      new Date(-5),
      Uint8Array.of(0, 1, 255),
      Key.of(LONG, text().slice(0, 300)),
      new GeoPoint(1, -2),
    );
  const one = async () => {
    const view = db.namespace(pick("", "acme", "n".repeat(90)));
    const parent = pick(undefined, Key.of("Shelf", -7), Key.of(LONG, "p".repeat(400), "Shelf", 2n ** 60n));
    const id = upTo(6);
    const loose = Key.of(
      pick("Loose", `${LONG}1`, `${LONG}2`, "é".repeat(21)),
      pick<string | number>(id, `n${id}`),
    );
    const fresh = Item.of({
      id,
      parent,
      code: pick(undefined, text()),
      group: pick("a", "b"),
      score: upTo(9) - 5,
      tags: Array.from({ length: upTo(4) - 1 }, text),
      text: text(),
      long: text(),
      notes: text(),
      until: pick(undefined, new Date(upTo(2000))),
    });
    const properties = {
      [`${LONG}1`]: value(),
      [`${LONG}2`]: [value(), value()],
      inner: { a: [{ b: value() }] },
    };
    const entity = new Entity(loose, properties as never);
    await pick<() => Promise<unknown>>(
      () => view.put(fresh),
      () => view.putAll([fresh, entity]),
      () => view.transaction((tx) => tx.putAll([entity, fresh])),
      () => view.deleteAll([Item.key(id, parent), loose]),
    )().catch((error) => {
      if (!(error instanceof DatastoreError && error.code === "UNIQUE_VIOLATION")) throw error;
    });
  };
  for (let done = 0; done < count; done += 10) await Promise.all(Array.from({ length: 10 }, one));
}
