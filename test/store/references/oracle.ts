/** What each operation must do, worked out by brute force. */
import { kindOf, RULES, type Rule } from "./models.js";
import { DONE, UNDONE, type Operation, type Write } from "./operations.js";
import { danglingIn, type Facts, type State } from "./state.js";

/** The next state, or the code of the refusal. */
type Result = State | string;

export function predict(state: State, operation: Operation): { outcome: string; state: State } {
  let result: Result = state;
  for (const write of operation.type === "transaction" ? operation.writes : [operation])
    if (typeof result !== "string") result = apply(result, write);
  if (typeof result === "string") return { outcome: result, state };
  if (operation.type === "transaction" && operation.undo) return { outcome: UNDONE, state };
  return { outcome: DONE, state: result };
}

function apply(state: State, write: Write): Result {
  switch (write.type) {
    case "putAll":
      return put(state, write.entities);
    case "create":
      return state[write.path] ? "ALREADY_EXISTS" : put(state, { [write.path]: write.facts });
    case "modify":
      return state[write.path] ? put(state, { [write.path]: write.facts }) : "NOT_FOUND";
    case "deleteAll":
      return remove(state, (path) => write.paths.includes(path));
    case "deleteTree":
      return remove(state, (path) => `${path}/`.startsWith(`${write.path}/`));
    case "deleteWhere":
      return remove(state, (path) => kindOf(path) === write.kind && state[path]!.colour === write.colour);
  }
}

function put(state: State, entities: State): Result {
  const next = { ...state, ...entities };
  return danglingIn(next).length > 0 ? "MISSING_REFERENCE" : next;
}

function remove(state: State, isChosen: (path: string) => boolean): Result {
  let left = Object.keys(state).filter((path) => !isChosen(path));
  const losesTarget = (path: string, action: Rule["onDelete"]): boolean =>
    RULES[kindOf(path)]!.some(
      (rule) =>
        rule.onDelete === action && state[path]!.targets[rule.path]!.some((target) => !left.includes(target)),
    );
  while (left.some((path) => losesTarget(path, "cascade")))
    left = left.filter((path) => !losesTarget(path, "cascade"));
  if (left.some((path) => losesTarget(path, "restrict"))) return "REFERENCED";
  const cleared = ({ colour, targets }: Facts): Facts => ({
    colour,
    targets: Object.fromEntries(
      Object.entries(targets).map(([name, paths]) => [name, paths.filter((path) => left.includes(path))]),
    ),
  });
  return Object.fromEntries(left.map((path) => [path, cleared(state[path]!)]));
}
