import type { Model } from "../../model/model.js";
import { bind, bindingOf, type Binding } from "../../schema/binding.js";
import type { Fields } from "../../schema/field.js";
import { assign, type Edit } from "./edit-watch.js";

/** Records the changes that an operation makes to the caller's objects, so that a failure can take them back. */
export class UndoLog {
  readonly #edits: Pick<Edit, "undo">[] = [];

  set(target: object, field: string, value: unknown): void {
    if ((target as Fields)[field] !== value) this.#edits.push(assign(target, field, value));
  }

  bind(instance: Model, binding: Binding): void {
    const before = bindingOf(instance);
    this.#edits.push({ undo: () => (bind(instance, before), true) });
    bind(instance, binding);
  }

  add(edits: readonly Pick<Edit, "undo">[]): void {
    for (const edit of edits) this.#edits.push(edit);
  }

  /** Takes over what another log has recorded. */
  absorb(other: UndoLog): void {
    this.add(other.#edits.splice(0));
  }

  /** What the caller has assigned since is newer, and stays. */
  rollBack(): void {
    for (const edit of this.#edits.splice(0).reverse()) edit.undo();
  }
}
