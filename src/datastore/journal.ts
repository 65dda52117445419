import { isDeepStrictEqual } from "node:util";
import { bind, bindingOf, type Binding, type Model } from "../model/model.js";
import type { Fields } from "../model/shape.js";
import { isPlainObject } from "../value/value.js";

/** Records the changes that an operation makes to the caller's objects, so that a failure can take them back. */
export class Journal {
  readonly #undo: (() => void)[] = [];

  set(target: object, field: string, value: unknown): void {
    const fields = target as Fields;
    if (fields[field] === value) return;
    this.#remember(fields, field, field in fields, fields[field]);
    fields[field] = value;
  }

  bind(instance: Model, binding: Binding): void {
    const before = bindingOf(instance);
    this.#undo.push(() => bind(instance, before));
    bind(instance, binding);
  }

  /** Notes an instance's fields before user code gets it. Call the result afterwards, to record what changed. */
  watch(instance: object): () => void {
    const fields = instance as Fields;
    const before = new Map(
      Object.entries(fields).map(([name, value]) => [name, { value, copy: copyData(value) }]),
    );
    return () => {
      for (const name of new Set([...before.keys(), ...Object.keys(fields)])) {
        const { value, copy } = before.get(name) ?? {};
        if (!isDeepStrictEqual(value, copy)) this.#remember(fields, name, true, copy);
        else if (fields[name] !== value) this.#remember(fields, name, before.has(name), value);
      }
    };
  }

  /** Takes over what another journal has recorded. */
  absorb(other: Journal): void {
    for (const step of other.#undo.splice(0)) this.#undo.push(step);
  }

  rollBack(): void {
    for (const step of this.#undo.splice(0).reverse()) step();
  }

  #remember(fields: Fields, name: string, existed: boolean, value: unknown): void {
    this.#undo.push(() => (existed ? (fields[name] = value) : Reflect.deleteProperty(fields, name)));
  }
}

/** Copies arrays and plain objects, which a hook may change in place, as deep as a stored value can go. */
function copyData(value: unknown, depth = 20): unknown {
  if (depth === 0) return value;
  if (Array.isArray(value)) return value.map((item) => copyData(item, depth - 1));
  if (!isPlainObject(value)) return value;
  const entries = Object.entries(value).map(([name, item]) => [name, copyData(item, depth - 1)]);
  return Object.setPrototypeOf(Object.fromEntries(entries), Object.getPrototypeOf(value) as object | null);
}
