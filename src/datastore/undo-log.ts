import { LIMITS } from "../limits.js";
import type { Model } from "../model/model.js";
import { bind, bindingOf, type Binding } from "../schema/binding.js";
import type { Class } from "../schema/definition.js";
import { entriesOf, shapeOf, type Fields } from "../schema/shape.js";
import { isEmbedded, isPlainObject } from "../value/value.js";

/** Records the changes that an operation makes to the caller's objects, so that a failure can take them back. */
export class UndoLog {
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

  /** Notes what an instance holds before user code gets it. Call the result afterwards, to record what changed. */
  watch(instance: object): () => void {
    const noted = new Map<object, Contents>();
    note(noted, instance, true, 0);
    return () => {
      for (const [owner, before] of noted) {
        const after = contentsOf(owner);
        for (const name of new Set([...before.keys(), ...after.keys()])) {
          const value = before.get(name);
          if (Object.is(value, after.get(name))) continue;
          if (owner instanceof Date) this.#undo.push(() => owner.setTime(value as number));
          else this.#remember(owner as Fields, name, before.has(name), value);
        }
      }
    };
  }

  /** Takes over what another undoLog has recorded. */
  absorb(other: UndoLog): void {
    for (const step of other.#undo.splice(0)) this.#undo.push(step);
  }

  rollBack(): void {
    for (const step of this.#undo.splice(0).reverse()) step();
  }

  #remember(fields: Fields, name: string, existed: boolean, value: unknown): void {
    this.#undo.push(() => (existed ? (fields[name] = value) : Reflect.deleteProperty(fields, name)));
  }
}

type Contents = ReadonlyMap<string, unknown>;

/**
 * Notes every object that a hook could change in place, as deep as a stored value can go.
 *
 * @param stored Whether declared fields lead here. Elsewhere an instance of a class, such as a logger, is left alone.
 */
function note(noted: Map<object, Contents>, value: unknown, stored: boolean, depth: number): void {
  if (typeof value !== "object" || value === null || depth > LIMITS.nesting || noted.has(value)) return;
  const isData = Array.isArray(value) || isPlainObject(value) || value instanceof Date;
  if (!isData && !(stored && isEmbedded(value))) return;
  const contents = contentsOf(value);
  noted.set(value, contents);
  const declared = isData ? undefined : shapeOf((value as object).constructor as Class).byField;
  for (const [name, item] of contents)
    note(noted, item, declared?.size ? declared.has(name) : stored, depth + 1);
}

function contentsOf(value: object): Contents {
  if (value instanceof Date) return new Map([["time", value.getTime()]]);
  if (Array.isArray(value))
    return new Map<string, unknown>(Object.entries(value)).set("length", value.length);
  return new Map(isPlainObject(value) ? Object.entries(value) : entriesOf(value));
}
