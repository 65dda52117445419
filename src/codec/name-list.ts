/**
 * The property names of one object, as one string: each is followed by NUL, and escaped as in ordered text.
 * Records come in few shapes, so a list is worked out once and shared by all that have it.
 */
import { escapeNul, unescapeNul } from "./ordered-text.js";

/** Objects that are used as maps have endless shapes. */
const MAX_LISTS_KEPT = 1024;
const MAX_LENGTH_KEPT = 2048;

interface NameList {
  readonly names: readonly string[];
  readonly text: string;
}

const known = new Map<string, NameList>();
let last: NameList = { names: [], text: "" };

export function joinNames(names: readonly string[]): string {
  if (names.length !== last.names.length || names.some((name, i) => name !== last.names[i]))
    last = listOf(names);
  return last.text;
}

export function splitNames(text: string): readonly string[] {
  if (text !== last.text) last = known.get(text) ?? learn(text);
  return last.names;
}

function learn(text: string): NameList {
  // A slice of a record's text would keep all of it alive. An object's key is a copy, and quick to use as a key again.
  const names = text.split("\0").flatMap((name) => Object.keys({ [unescapeNul(name)]: true }));
  const list = listOf(names.slice(0, -1));
  if (known.size >= MAX_LISTS_KEPT) known.clear();
  if (text.length <= MAX_LENGTH_KEPT) known.set(list.text, list);
  return list;
}

function listOf(names: readonly string[]): NameList {
  return { names, text: names.map((name) => `${escapeNul(name)}\0`).join("") };
}
