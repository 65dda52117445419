/** Random entities. The values are few, so that filters match and sorts tie, and lie at the edges of their types. */
import type { WireEntity, WireKey, WireValue } from "../../src/server/wire/messages.js";
import type { Random } from "./random.js";

type Maker = (random: Random) => WireValue;

const INTEGERS = ["-3", "0", "1", "2", "3", "7"];
const HUGE = ["-9223372036854775808", "9007199254740993", "9223372036854775807"];
const DOUBLES = [-1.5, 0, 0.25, 2.5, 3];
const ODD_DOUBLES = [NaN, Infinity, -Infinity, -0, 1e300];
// The last two order one way in UTF-8, and the other way in UTF-16.
const STRINGS = ["", "a", "a\0", "ab", "B", "é", "\uff5e", "😀"];

const integer: Maker = (r) => ({ integerValue: r.pick(r.percent(5) ? HUGE : INTEGERS) });
const double: Maker = (r) => ({ doubleValue: r.pick(r.percent(10) ? ODD_DOUBLES : DOUBLES) });
const string: Maker = (r) => ({ stringValue: r.pick(STRINGS) });
const boolean: Maker = (r) => ({ booleanValue: r.percent(50) });
const blob: Maker = (r) => ({ blobValue: Buffer.from(r.pick(["", "00", "61", "6100", "ff"]), "hex") });
const key: Maker = (r) => ({ keyValue: randomKey(r, randomNamespace(r)) });
const nothing: Maker = () => ({ nullValue: "NULL_VALUE" });
const time: Maker = (r) => ({
  timestampValue: { seconds: r.pick(["-1", "0", "1700000000"]), nanos: r.pick([0, 1000, 5_000_000]) },
});
const point: Maker = (r) => ({
  geoPointValue: { latitude: r.pick([-90, 0, 1.5]), longitude: r.pick([-2, 180]) },
});

/** What queries can name. Most have one type, so that the rules about mixed types excuse few of them. */
const LEAVES: Record<string, Maker> = {
  int: integer,
  double,
  string,
  boolean,
  blob,
  key,
  time,
  point,
  ints: integer,
  strings: string,
  "inner.int": integer,
  "inners.string": string,
  optional: (r) => r.pick([nothing, integer])(r),
  number: (r) => r.pick([integer, double])(r),
  mixed: (r) => r.pick([nothing, integer, double, string, boolean, blob, key, time, point])(r),
};

export const PROPERTIES = Object.keys(LEAVES);

export function randomOperand(r: Random, property: string): WireValue {
  return LEAVES[property]!(r);
}

export function randomNamespace(r: Random): string {
  return r.percent(85) ? "" : "other";
}

export function randomKind(r: Random): string {
  return r.percent(75) ? "A" : "B";
}

export function randomKey(r: Random, namespaceId: string, depth = r.pick([1, 1, 2, 2, 3])): WireKey {
  const path = r.list(depth, depth, () => ({
    kind: randomKind(r),
    ...r.pick([{ id: "1" }, { id: "2" }, { id: "10" }, { name: "1" }, { name: "x" }]),
  }));
  return { partitionId: { namespaceId }, path };
}

export function randomEntity(r: Random, key: WireKey): WireEntity {
  const leaf = (name: string): WireValue => sometimesExcluded(randomOperand(r, name));
  const sometimesExcluded = (value: WireValue): WireValue =>
    r.percent(4) ? { ...value, excludeFromIndexes: true } : value;
  const embedded = (name: string, field: string): WireValue =>
    sometimesExcluded({
      entityValue: { properties: r.percent(85) ? { [field]: leaf(`${name}.${field}`) } : {} },
    });
  const valueOf = (path: string): [string, WireValue] => {
    const [name, field] = path.split(".") as [string, string?];
    const one = (): WireValue => (field ? embedded(name, field) : leaf(name));
    return [name, name.endsWith("s") ? { arrayValue: { values: r.list(0, 3, one) } } : one()];
  };
  return { key, properties: Object.fromEntries(PROPERTIES.filter(() => r.percent(88)).map(valueOf)) };
}

export function randomEntities(r: Random): WireEntity[] {
  const keys = r.list(20, 40, () => randomKey(r, randomNamespace(r)));
  const unique = new Map(keys.map((key) => [JSON.stringify(key), key]));
  return Array.from(unique.values(), (key) => randomEntity(r, key));
}
