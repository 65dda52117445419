/** Finds out what user code has changed in some objects, in a form that can be taken back. */
import { isPlainObject } from "../../key/plain-object.js";
import { LIMITS } from "../../limits.js";
import type { Class } from "../../schema/definition.js";
import type { Fields } from "../../schema/field.js";
import { entriesOf, shapeOf } from "../../schema/shape.js";
import { isEmbedded } from "../../value/value.js";

export interface Edit {
  /** Returns false, and does nothing, if there has been a later change to the same place. */
  undo(): boolean;
  redo(): void;
}

type Contents = ReadonlyMap<string, unknown>;

const ABSENT = Symbol("absent");

/** Notes every object that code could change in place, as deep as a stored value can go. */
export class EditWatch {
  readonly #noted = new Map<object, Contents>();

  constructor(instances: readonly object[]) {
    for (const instance of instances) this.#note(instance, true, 0);
  }

  /** Whether this object was within the instances. */
  holds(value: object): boolean {
    return this.#noted.has(value);
  }

  /** What has changed since the watch began. */
  edits(): Edit[] {
    return [...this.#noted].flatMap(([owner, before]) => {
      const after = contentsOf(owner);
      const names = differences(before, after);
      if (names.length === 0) return [];
      if (Array.isArray(owner) || owner instanceof Date) return wholeEdit(owner, before, after);
      return names.map((name) => fieldEdit(owner, name, valueIn(before, name), valueIn(after, name)));
    });
  }

  /** @param stored Whether declared fields lead here. Elsewhere an instance of a class, such as a logger, is left alone. */
  #note(value: unknown, stored: boolean, depth: number): void {
    if (typeof value !== "object" || value === null || depth > LIMITS.nesting || this.#noted.has(value))
      return;
    const isData = Array.isArray(value) || isPlainObject(value) || value instanceof Date;
    if (!isData && !(stored && isEmbedded(value))) return;
    const contents = contentsOf(value);
    this.#noted.set(value, contents);
    const declared = isData ? undefined : shapeOf((value as object).constructor as Class).byField;
    for (const [name, item] of contents)
      this.#note(item, declared?.size ? declared.has(name) : stored, depth + 1);
  }
}

/** Assigns a field. */
export function assign(owner: object, name: string, value: unknown): Edit {
  const before = name in owner ? (owner as Fields)[name] : ABSENT;
  (owner as Fields)[name] = value;
  return fieldEdit(owner, name, before, (owner as Fields)[name]);
}

function fieldEdit(owner: object, name: string, before: unknown, after: unknown): Edit {
  const set = (value: unknown): true => {
    if (value === ABSENT) Reflect.deleteProperty(owner, name);
    else (owner as Fields)[name] = value;
    return true;
  };
  // An accessor may give a new copy each time, so what it holds cannot be compared.
  const stands = (): boolean =>
    Object.hasOwn(owner, name)
      ? Object.is((owner as Fields)[name], after)
      : after === ABSENT || name in owner;
  return { undo: () => stands() && set(before), redo: () => void set(after) };
}

/** The parts of an array or a date make sense only together. */
function wholeEdit(owner: unknown[] | Date, before: Contents, after: Contents): Edit {
  const set = (contents: Contents): true => {
    if (owner instanceof Date) owner.setTime(contents.get("time") as number);
    else Object.assign(Object.assign(owner, { length: 0 }), Object.fromEntries(contents));
    return true;
  };
  return {
    undo: () => differences(after, contentsOf(owner)).length === 0 && set(before),
    redo: () => void set(after),
  };
}

function differences(a: Contents, b: Contents): string[] {
  return [...new Set([...a.keys(), ...b.keys()])].filter((name) => !Object.is(a.get(name), b.get(name)));
}

function valueIn(contents: Contents, name: string): unknown {
  return contents.has(name) ? contents.get(name) : ABSENT;
}

function contentsOf(value: object): Contents {
  if (value instanceof Date) return new Map([["time", value.getTime()]]);
  if (Array.isArray(value))
    return new Map<string, unknown>(Object.entries(value)).set("length", value.length);
  return new Map(isPlainObject(value) ? Object.entries(value) : entriesOf(value));
}
