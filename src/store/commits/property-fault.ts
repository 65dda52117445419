import type { StoredEntity } from "../../codec/record.js";
import { DatastoreError, type ErrorCode, type ValueIssue } from "../../errors.js";

/** A commit's refusal of some of an entity's properties. Its issues have stored names, which a model may put in its own. */
export class PropertyFault extends DatastoreError {
  /** Private, so that printing the error shows none of its values. */
  readonly #entity: StoredEntity;

  constructor(code: ErrorCode, message: string, entity: StoredEntity, issues: readonly ValueIssue[]) {
    super(code, message, { issues });
    this.#entity = entity;
  }

  /** As it would have been stored. */
  get entity(): StoredEntity {
    return this.#entity;
  }

  renamed(rename: (path: string) => string): PropertyFault {
    const issues = this.issues!.map(({ path, message }) => ({ path: rename(path), message }));
    return new PropertyFault(this.code, this.message, this.#entity, issues);
  }
}
