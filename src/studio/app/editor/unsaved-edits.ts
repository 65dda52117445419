/** Edits by the name of their form. They outlast a look at another view, and the browser asks before it drops them. */
import type { Stored } from "../../protocol.js";
import type { JsonObject } from "../../values.js";
import type { Draft } from "./draft.js";

export interface Edit {
  readonly draft: Draft;
  /** What it was made to. Absent for a new entity. */
  readonly base: Stored | undefined;
}

export const unsaved = new Map<string, Edit>();

addEventListener("beforeunload", (event) => unsaved.size > 0 && event.preventDefault());

/** The names of the properties that differ. */
export function differences(a: JsonObject, b: JsonObject): string[] {
  const texts = [a, b].map(
    (side) => new Map(Object.entries(side).map(([name, value]) => [name, JSON.stringify(value)])),
  );
  return Object.keys({ ...a, ...b }).filter((name) => texts[0]!.get(name) !== texts[1]!.get(name));
}

/** Their version, with the properties that the edit changed or removed. */
export function merged(base: JsonObject, mine: JsonObject, theirs: JsonObject): JsonObject {
  const changed = new Set(differences(base, mine));
  return Object.fromEntries([
    ...Object.entries(theirs).filter(([name]) => !changed.has(name)),
    ...Object.entries(mine).filter(([name]) => changed.has(name)),
  ]);
}
