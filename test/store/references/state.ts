/** The entities of a namespace as plain data, and the way to and from instances. */
import { Key, type Datastore } from "ancestore";
import { kindOf, models, RULES, type Item } from "./models.js";

export interface Facts {
  readonly colour: number;
  /** For each rule's path, the paths of the targets. */
  readonly targets: Readonly<Record<string, readonly string[]>>;
}

/** By the path of each entity. */
export type State = Readonly<Record<string, Facts>>;

const pathOf = (key: Key): string => key.toString().split("?")[0]!;

export function fieldsOf(path: string, { colour, targets }: Facts): Record<string, unknown> {
  const fields: Record<string, unknown> = { colour };
  let steps: object[] = [];
  for (const rule of RULES[kindOf(path)]!) {
    const keys = targets[rule.path]!.map((target) => Key.parse(target));
    const inner = rule.path.split(".")[1];
    if (inner) fields.steps = steps = [...steps, ...keys.map((key) => ({ [inner]: key }))];
    else fields[rule.path] = rule.many ? keys : keys[0];
  }
  return fields;
}

export function stateOf(items: readonly (Item | undefined)[]): State {
  const entries = items
    .filter((item) => item !== undefined)
    .map((item): [string, Facts] => {
      const targets = RULES[item.key.kind]!.map(({ path }): [string, string[]] => {
        const [outer, inner] = path.split(".") as [string, string?];
        const values = [item[outer]].flat().map((value) => (inner ? (value as Item)[inner] : value));
        return [path, values.filter((value) => value instanceof Key).map(pathOf)];
      });
      return [pathOf(item.key), { colour: item.colour as number, targets: Object.fromEntries(targets) }];
    });
  return Object.fromEntries(entries);
}

/** Reads one snapshot. */
export function readState(db: Datastore): Promise<State> {
  return db.transaction(
    async (tx) => stateOf((await Promise.all(models.map((model) => tx.query(model).all()))).flat()),
    { readOnly: true },
  );
}

export function danglingIn(state: State): string[] {
  return Object.entries(state).flatMap(([path, { targets }]) =>
    Object.values(targets)
      .flat()
      .filter((target) => !state[target])
      .map((target) => `${path} refers to ${target}`),
  );
}
