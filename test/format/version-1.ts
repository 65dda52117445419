/** What the version-1 fixture holds. The fixture is never made again, so this must go on describing it. */
import { defineModel, GeoPoint, Key, Model, type Datastore, type Properties } from "ancestore";
import { Annotated, type StoredProperties } from "../../src/value/annotated.js";

export const DATA = new URL("version-1.mdb.gz", import.meta.url);
export const CURSOR = new URL("version-1.cursor", import.meta.url);

export const WRITTEN = new Date("2026-01-01T00:00:00Z");
export const EXPIRY = new Date("2026-02-01T00:00:00Z");
export const SHELF = Key.of("Shelf", "fiction");

export class Book extends Model {
  declare id: number;
  declare isbn: string;
  declare author: string;
  declare year: number;
  declare tags: string[];
  declare blurb: string;
  declare until: Date | undefined;
  declare createdAt: Date;
  declare version: number;
}
defineModel(Book, {
  id: { field: "id", auto: true },
  properties: { isbn: { unique: true }, author: {}, year: {}, tags: {}, blurb: { index: false } },
  expiresAt: "until",
  createdAt: "createdAt",
  version: "version",
  indexes: [["author", "-year"], ["tags", "year"], { ancestor: true, fields: ["year"] }],
  unique: [["author", "year"]],
});

export class Atlas extends Book {
  declare maps: number;
}
defineModel(Atlas, { subkind: true, properties: { maps: {} } });

export class Serial extends Model {
  declare id: bigint;
}
defineModel(Serial, { id: "id" });

export const models = [Book, Atlas, Serial];

export function book(n: number) {
  return {
    parent: SHELF,
    isbn: `i${n}`,
    author: "ada",
    year: 2000 + n,
    tags: ["all", `t${n}`],
    blurb: `b${n}`,
  };
}

export const newestFirst = (db: Datastore) =>
  db.query(Book).where("author", "=", "ada").orderBy("year", "desc");

export const VALUES_KEY = Key.of(
  "AKindWhoseNameIsLongerThanARowKeyHasRoomFor",
  -(2n ** 63n),
  "Values",
  "é\0",
);

/** The values that a filter can find. */
export const SCALARS = {
  nothing: null,
  yes: true,
  no: false,
  zero: 0,
  negativeZero: -0,
  integer: 300,
  negative: -Number.MAX_SAFE_INTEGER,
  double: 2.5,
  infinite: -Infinity,
  notANumber: NaN,
  smallBigint: 5n,
  bigint: 2n ** 63n - 1n,
  empty: "",
  text: "é😀\0\x01",
  long: "long ".repeat(400),
  date: new Date(-1234),
  bytes: Uint8Array.of(0, 1, 255),
  reference: Key.of("A", 1, "B", "b", { namespace: "acme" }),
  point: new GeoPoint(51.5, -0.125),
  aPropertyWhoseNameIsLongerThanARowKeyHasRoomFor: 1,
};

export const VALUES: Properties = {
  ...SCALARS,
  none: [],
  list: [1, "two", null],
  inner: { a: [{ b: 1 }, { b: 2 }] },
};

export const ANNOTATED_KEY = Key.of("Annotated", 1);

export const ANNOTATED: StoredProperties = {
  whole: new Annotated(4, { double: true }),
  time: new Annotated(new Date(1000), { micros: 7 }),
  text: new Annotated("hidden", { excluded: true, meaning: 15 }),
  entity: new Annotated({ a: 1 }, { key: Key.of("Inner", 1) }),
};
