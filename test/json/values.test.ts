import { Datastore, Entity, GeoPoint, Id, Key, Kind, memory, Model, Property } from "ancestore";
import { expect, test } from "vitest";
import { fails } from "../model/failures.js";

@Kind()
class Sample extends Model {
  @Id() name!: string;
  @Property({ type: BigInt }) big?: bigint;
  @Property({ type: Buffer }) buffer?: Buffer;
  @Property({ type: Uint8Array }) bytes?: Uint8Array;
  @Property({ type: [Number] }) numbers?: number[];
  @Property({ type: Key }) owner?: Key;
  @Property({ type: GeoPoint }) place?: GeoPoint;
  @Property({ type: Date }) when?: Date;
}

const owner = Key.of("Account", 2n ** 60n);
const values = {
  big: 2n ** 63n - 1n,
  buffer: Buffer.from("hi"),
  bytes: new Uint8Array([0, 251, 255, 7]).subarray(1, 3),
  numbers: [1.5, NaN, Infinity, -Infinity],
  owner,
  place: new GeoPoint(51.5, -0.1),
  when: new Date("2030-01-31T12:00:00Z"),
};
const json = {
  big: "9223372036854775807",
  buffer: "aGk=",
  bytes: "+/8=",
  numbers: [1.5, "NaN", "Infinity", "-Infinity"],
  owner: owner.urlsafe(),
  place: { latitude: 51.5, longitude: -0.1 },
  when: "2030-01-31T12:00:00.000Z",
};

test("an entity is written flat: the key, the parent, the id, then the properties", () => {
  const sample = Sample.of({ name: "a", parent: owner, ...values });
  const expected = { key: sample.key.urlsafe(), parent: owner.urlsafe(), name: "a", ...json };
  expect(JSON.stringify(sample)).toBe(JSON.stringify(expected));
  expect(JSON.stringify({ groups: [sample], sample })).toBe(
    JSON.stringify({ groups: [expected], sample: expected }),
  );
});

test("a key that is not known yet and undefined properties are left out", () => {
  expect(Sample.of({ big: 1n }).toJSON()).toStrictEqual({ big: "1" });
});

test("every type comes back from its JSON as it was, and can be stored", async () => {
  await using db = await Datastore.open({ engine: memory(), models: [Sample] });
  const sample = Sample.fromJSON({ name: "a", ...json });
  expect(sample).toStrictEqual(Sample.of({ name: "a", ...values }));
  await db.create(sample);
  expect((await db.get(sample.key))?.toJSON()).toEqual({ key: sample.key.urlsafe(), name: "a", ...json });
});

test.each([
  ["when", "tomorrow"],
  ["when", "2030-02-30"],
  ["when", "2030-01-31T12:00:00"],
  ["when", "2030-01-31T25:00:00Z"],
  ["when", 5],
  ["big", "1.5"],
  ["big", ""],
  ["big", "0x10"],
  ["big", 2 ** 53],
  ["big", "9223372036854775808"],
  ["bytes", "not base64!"],
  ["bytes", "abcde"],
  ["bytes", [1]],
  ["owner", "nonsense"],
  ["owner", Key.of("Account").urlsafe()],
  ["owner", { kind: "Account", id: 1 }],
  ["place", { latitude: 91, longitude: 0 }],
  ["place", { latitude: "1", longitude: 0 }],
  ["numbers", 1],
])("%s refuses %j", async (field, value) => {
  const { issues } = await fails(() => Sample.fromJSON({ [field]: value }), "INVALID_VALUE");
  expect(issues?.map(({ path }) => path)).toEqual([field]);
});

test("a date alone, an offset, base64url and a small number for a bigint are read too", () => {
  expect(Sample.fromJSON({ when: "2028-02-29", bytes: "-_8", big: 7 })).toMatchObject({
    when: new Date("2028-02-29T00:00:00Z"),
    bytes: new Uint8Array([251, 255]),
    big: 7n,
  });
  expect(Sample.fromJSON({ when: "2030-02-01T01:00+13:00" }).when).toEqual(values.when);
});

test("an Entity is written in the same forms, at any depth", () => {
  const key = owner.child("Thing", 1);
  expect(JSON.parse(JSON.stringify(new Entity(key, { ...values, inner: [values] })))).toEqual({
    key: key.urlsafe(),
    parent: owner.urlsafe(),
    ...json,
    inner: [json],
  });
});

test("an Entity's properties cannot pass for its key or its parent", () => {
  expect(new Entity(Key.of("Thing"), { key: "k", parent: "p" }).toJSON()).toStrictEqual({
    "properties.key": "k",
    "properties.parent": "p",
  });
});
