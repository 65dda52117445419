/** Seeded random entities, indexes and queries. Values come from small pools, so that filters match and sorts tie. */
import { defineModel, Entity, GeoPoint, Key, Model } from "ancestore";
import type { BoundQuery, Datastore, Filter, ModelClass, Value } from "ancestore";
import { NaiveEvaluator, topLevel, type Condition, type Question, type Sort } from "./naive.js";

export interface IndexSpec {
  readonly ancestor: boolean;
  readonly fields: string[];
}

const DECLARED = ["a", "b", "c", "inner", "inner.x", "loose"];
/** The model does not declare the last two, and cannot name the last. */
const PATHS = ["a", "b", "c", "inner.x", "loose.x", "extra"];

const LONG = "p".repeat(300);
const POOLS: Value[][] = [
  [0, 1, 2, 3, 2.5, -1, 2n],
  [NaN, -Infinity, Infinity, -0, 0, 2 ** 53, 2n ** 53n + 1n, -(2n ** 63n), 5e-324, -0.5, 255, 256],
  ["", "a", "ab", "b", "a\0", "a\0b", "\0", "\x01", "\uffff", "😀", "😀a", "é"],
  [LONG, `${LONG}a`, `${LONG}ab`, `${LONG}b`, `${LONG}\0`, `${LONG}😀`, `q${LONG}`, "p"],
  [120, 126, 127, 250, 252, 253, 254, 255, 256, 2100].map((length) => "p".repeat(length)),
  [null, true, false, new Date(-1), new Date(0), new Date(1e12), new GeoPoint(1, -2), new GeoPoint(1, 2)],
  [[], [0], [0, 255], [1], [255], [255, 255], Array(300).fill(255)].map((bytes) => Uint8Array.from(bytes)),
  [Key.of("A", 1), Key.of("A", "1"), Key.of("A", 1, "B", 2), Key.of("A", 1, { namespace: "n" })],
];
const IDS = [1, 2, 255, 256, -1, 2n ** 63n - 1n, "a", "a\0", "ab", "\uffff", "😀", LONG];
const OPERATORS = ["=", "=", "=", "=", "in", "in", "!=", "not-in", "<", "<=", ">", ">=", "starts-with"];

class Inner {}
defineModel(Inner, { properties: { x: {} } });

export function thingWith(indexes: readonly IndexSpec[]): ModelClass {
  const properties = { a: {}, b: {}, c: {}, inner: { type: [Inner] as const }, loose: {} };
  return defineModel(class Thing extends Model {}, { properties, indexes });
}

export function toQuery(db: Datastore, question: Question): BoundQuery<Entity> {
  let query = db.namespace(question.namespace).query("Thing");
  for (const filter of question.filters) query = query.where(filter as Filter<Entity>);
  for (const [path, direction] of question.sorts) query = query.orderBy(path, direction);
  if (question.ancestor) query = query.ancestor(question.ancestor);
  if (question.parent) query = query.parent(question.parent);
  if (question.distinct.length > 0) query = query.distinct(...question.distinct);
  if (question.offset !== undefined) query = query.offset(question.offset);
  return question.limit === undefined ? query : query.limit(question.limit);
}

export class World {
  readonly #entities = new Map<string, Entity>();
  readonly #pools = new Map<string, { values: Value[]; arrays: number }>();
  #state: number;

  /** @param paths Those that queries use. */
  constructor(
    seed: number,
    private readonly paths = PATHS,
  ) {
    this.#state = Math.imul(seed, 0x9e3779b1);
    for (const path of PATHS) {
      const sources = this.several(1, 3, () => this.pick(POOLS));
      const values = this.several(2, 8, () => this.pick(this.pick(sources)));
      this.#pools.set(path, { values, arrays: this.pick([0, 0, 0.05, 0.6]) });
    }
  }

  get naive(): NaiveEvaluator {
    return new NaiveEvaluator([...this.#entities.values()], DECLARED);
  }

  /** Mulberry32. */
  random(): number {
    let bits = (this.#state = (this.#state + 0x6d2b79f5) | 0);
    bits = Math.imul(bits ^ (bits >>> 15), bits | 1);
    bits ^= bits + Math.imul(bits ^ (bits >>> 7), bits | 61);
    return ((bits ^ (bits >>> 14)) >>> 0) / 2 ** 32;
  }

  pick<T>(choices: readonly T[]): T {
    return choices[Math.floor(this.random() * choices.length)]!;
  }

  several<T>(least: number, most: number, make: () => T): T[] {
    return Array.from({ length: least + Math.floor(this.random() * (most - least + 1)) }, make);
  }

  /** Inserts some entities, and replaces and deletes some of those that were there. */
  async write(db: Datastore, inserts: number): Promise<void> {
    const before = [...this.#entities.values()].map(({ key }) => key);
    const keys = [
      ...before.filter(() => this.random() < 0.15),
      ...this.several(inserts, inserts, () => this.#newKey(this.#namespace())),
    ];
    const entities = keys.map((key) => this.#entity(key));
    const deleted = before.filter(() => this.random() < 0.1);
    await db.putAll(entities);
    await db.deleteAll(deleted);
    for (const entity of entities) this.#entities.set(entity.key.urlsafe(), entity);
    for (const key of deleted) this.#entities.delete(key.urlsafe());
  }

  question(): Question {
    const namespace = this.#namespace();
    // Few paths to a query, so that its filters and sorts often speak of the same one.
    const paths = [...this.several(1, 4, () => this.path()), ...this.#sometimes(0.2, () => "key")];
    const sorts = this.several(0, this.pick([1, 2, 3]), (): Sort => {
      return [this.random() < 0.6 ? this.pick(paths) : this.path(), this.pick(["asc", "desc"] as const)];
    });
    const distinct = this.random() < 0.5 ? sorts.map(([path]) => path) : paths;
    return {
      namespace,
      filters: this.several(0, this.pick([1, 2, 3]), () => this.#condition(namespace, paths, 0)),
      sorts,
      distinct:
        this.random() < 0.2 ? distinct.filter((path) => path !== "key").slice(0, this.pick([1, 2])) : [],
      ancestor: this.#sometimes(0.2, () => this.#ancestor(namespace))[0],
      parent: this.#sometimes(0.08, () => this.#ancestor(namespace))[0],
      offset: this.#sometimes(0.15, () => this.pick([0, 1, 3, 10]))[0],
      limit: this.#sometimes(0.25, () => this.pick([0, 1, 2, 5, 20]))[0],
    };
  }

  path(): string {
    return this.pick(this.paths);
  }

  /** An index that serves all or part of a query, or comes close. */
  indexNear({ filters, sorts, ancestor, parent }: Question): IndexSpec[] {
    const fixed = topLevel(filters).filter(() => this.random() < 0.8);
    const mirrored = this.random() < 0.3;
    const fields = [
      ...fixed.map(([path]) => this.pick(["", "-"]) + path),
      ...sorts.map(([path, direction]) => ((direction === "desc") !== mirrored ? "-" : "") + path),
    ]
      .filter((field, i, all) => !field.endsWith("key") || i === all.length - 1)
      .filter((field) => !field.endsWith("extra"))
      .slice(-4);
    if (fields.length === 0 || fields[0]!.endsWith("key")) return [];
    return [{ ancestor: !!(ancestor ?? parent) && this.random() < 0.7, fields }];
  }

  #sometimes<T>(chance: number, make: () => T): T[] {
    return this.random() < chance ? [make()] : [];
  }

  #namespace(): string {
    return this.random() < 0.9 ? "" : "other";
  }

  #ancestor(namespace: string): Key {
    const root = Key.of(this.pick(["Thing", "Box"]), this.pick([1, "a"]), { namespace });
    return this.random() < 0.8 ? root : root.child("Thing", this.pick([1, LONG]));
  }

  #newKey(namespace: string): Key {
    const id = this.random() < 0.4 ? this.pick(IDS) : Math.ceil(this.random() * 2000);
    return this.random() < 0.3
      ? Key.of("Thing", id, { namespace })
      : this.#ancestor(namespace).child("Thing", id);
  }

  #entity(key: Key): Entity {
    const holding = (name: string, path = name): Record<string, Value> => {
      const { values, arrays } = this.#pools.get(path)!;
      if (this.random() < 0.1) return {};
      return {
        [name]: this.random() < arrays ? this.several(0, 3, () => this.pick(values)) : this.pick(values),
      };
    };
    const inner = this.#pools.get("inner.x")!.arrays > 0 ? ([0, 2] as const) : ([1, 1] as const);
    return new Entity(key, {
      ...holding("a"),
      ...holding("b"),
      ...holding("c"),
      ...holding("extra"),
      ...(this.random() < 0.9 && { inner: this.several(inner[0], inner[1], () => holding("x", "inner.x")) }),
      ...(this.random() < 0.9 ? { loose: holding("x", "loose.x") } : holding("loose", "a")),
    });
  }

  #condition(namespace: string, paths: string[], depth: number): Condition {
    if (depth < 3 && this.random() < 0.3 - depth * 0.05) {
      const count = this.pick([0, 1, 2, 2, 2, 2, 2, 2, 3, 3]);
      const filters = this.several(count, count, () => this.#condition(namespace, paths, depth + 1));
      return { join: this.pick(["or", "or", "and"] as const), filters };
    }
    const path = this.pick(paths);
    const operand = (): unknown => {
      if (path === "key") return this.random() < 0.3 ? this.#ancestor(namespace) : this.#storedKey(namespace);
      if (this.random() < 0.1) return this.pick([null, this.pick(this.pick(POOLS))]);
      return this.pick(this.#pools.get(path)!.values);
    };
    const operator = this.pick(OPERATORS);
    if (operator.endsWith("in")) return [path, operator, this.several(0, 4, operand)];
    const value = operand();
    if (operator !== "starts-with") return [path, operator, value];
    const length = this.pick([0, 1, 254, 255, 301]);
    if (typeof value === "string") return [path, operator, [...value].slice(0, length).join("")];
    return value instanceof Uint8Array ? [path, operator, value.slice(0, length)] : [path, ">=", value];
  }

  #storedKey(namespace: string): Key {
    const keys = [...this.#entities.values()].map(({ key }) => key);
    return this.pick(keys.filter((key) => key.namespace === namespace)) ?? this.#newKey(namespace);
  }
}
