/** Random writes as plain data, and what each is in the API. */
import assert from "node:assert";
import { DatastoreError, Key, type Datastore } from "ancestore";
import { seeded } from "../../support/random.js";
import { kindOf, MODELS, NAMESPACES, PATHS, RULES, type Item } from "./models.js";
import { danglingIn, fieldsOf, readState, type Facts, type State } from "./state.js";

export type Write =
  | { readonly type: "putAll"; readonly entities: State }
  | { readonly type: "create" | "modify"; readonly path: string; readonly facts: Facts }
  | { readonly type: "deleteAll"; readonly paths: readonly string[] }
  | { readonly type: "deleteTree"; readonly path: string }
  | { readonly type: "deleteWhere"; readonly kind: string; readonly colour: number };

export type Operation =
  Write | { readonly type: "transaction"; readonly writes: readonly Write[]; readonly undo: boolean };

export const DONE = "done";
export const UNDONE = "undone";
const REFUSALS = ["MISSING_REFERENCE", "REFERENCED", "NOT_FOUND", "ALREADY_EXISTS", "CONFLICT"];

export class Chance {
  readonly #random: () => number;

  constructor(seed: number) {
    this.#random = seeded(seed);
  }

  pick<T>(choices: readonly T[]): T {
    return choices[Math.floor(this.#random() * choices.length)]!;
  }

  /** @param state Most targets are taken from it, or few writes would succeed. */
  operation(state: State): Operation {
    if (this.#random() < 0.75) return this.#write(state);
    return {
      type: "transaction",
      writes: this.#some([1, 2, 3], () => this.#write(state)),
      undo: this.#random() < 0.2,
    };
  }

  #write(state: State): Write {
    const [roll, path, present] = [this.#random(), this.pick(PATHS), Object.keys(state)];
    if (roll < 0.45) {
      const paths = this.#some([1, 3, 5], () => this.pick(PATHS));
      const entries = paths.map((each) => [each, this.#facts(each, [...present, ...paths])] as const);
      return { type: "putAll", entities: Object.fromEntries(entries) };
    }
    if (roll < 0.65)
      return { type: this.pick(["create", "modify"] as const), path, facts: this.#facts(path, present) };
    if (roll < 0.85) return { type: "deleteAll", paths: this.#some([1, 1, 3], () => this.pick(PATHS)) };
    if (roll < 0.93) return { type: "deleteTree", path: this.pick(["/Team:1", "/Team:2", "/Team:1/Task:1"]) };
    return { type: "deleteWhere", kind: kindOf(path), colour: this.pick([0, 1]) };
  }

  #facts(path: string, likely: readonly string[]): Facts {
    const targets = RULES[kindOf(path)]!.map((rule): [string, string[]] => {
      const pool = (this.#random() < 0.05 ? PATHS : likely).filter((each) => kindOf(each) === rule.target);
      const counts = pool.length === 0 ? [0] : rule.many ? [0, 0, 1, 2] : [0, 1];
      return [rule.path, this.#some(counts, () => this.pick(pool))];
    });
    return { colour: this.pick([0, 1]), targets: Object.fromEntries(targets) };
  }

  #some<T>(counts: readonly number[], make: () => T): T[] {
    return Array.from({ length: this.pick(counts) }, make);
  }
}

/** Returns `DONE`, `UNDONE` or the code of a refusal. */
export async function perform(db: Datastore, operation: Operation): Promise<string> {
  const undo = new Error(UNDONE);
  try {
    if (operation.type !== "transaction") await write(db, operation);
    else {
      await db.transaction(async (tx) => {
        for (const each of operation.writes) await write(tx, each);
        if (operation.undo) throw undo;
      });
    }
    return DONE;
  } catch (error) {
    if (error === undo) return UNDONE;
    if (error instanceof DatastoreError && REFUSALS.includes(error.code)) return error.code;
    throw error;
  }
}

/** Writes at random, and before each write fails if a snapshot shows a dangling reference. Returns how many were done. */
export async function churn(db: Datastore, seed: number, steps: number): Promise<number> {
  const chance = new Chance(seed);
  let done = 0;
  for (let step = 0; step < steps; step++) {
    const view = db.namespace(chance.pick(NAMESPACES));
    const state = await readState(view);
    assert.deepEqual(danglingIn(state), []);
    if ((await perform(view, chance.operation(state))) === DONE) done++;
  }
  return done;
}

type Writer = Pick<Datastore, "putAll" | "create" | "modify" | "deleteAll" | "deleteTree" | "query">;

function write(db: Writer, each: Write): Promise<unknown> {
  const instance = (path: string, facts: Facts): Item =>
    MODELS[kindOf(path)]!.of({ key: Key.parse(path), ...fieldsOf(path, facts) });
  switch (each.type) {
    case "putAll":
      return db.putAll(Object.entries(each.entities).map(([path, facts]) => instance(path, facts)));
    case "create":
      return db.create(instance(each.path, each.facts));
    case "modify":
      return db.modify(Key.parse(each.path), (item) => Object.assign(item, fieldsOf(each.path, each.facts)));
    case "deleteAll":
      return db.deleteAll(each.paths.map((path) => Key.parse(path)));
    case "deleteTree":
      return db.deleteTree(Key.parse(each.path));
    case "deleteWhere":
      return db.query(each.kind).where("colour", "=", each.colour).deleteAll();
  }
}
