import type { StoredEntity } from "../../codec/record.js";
import { describe } from "../../describe.js";
import type { ValueIssue } from "../../errors.js";
import { isOver } from "../../indexes/kind-entry.js";
import { valuesAt } from "../../indexes/values-at.js";
import { Key } from "../../key/key.js";
import { storedOperand } from "../../model/operands.js";
import { invalidQuery } from "../../query/query-spec.js";
import { resolvePath, type ResolvedPath } from "../../schema/paths.js";
import type { ModelSchema } from "../../schema/schema.js";
import { copyValue } from "../../value/copy-value.js";
import { isEmbedded, type Scalar } from "../../value/value.js";
import type { Scope } from "../scope.js";
import { cacheLifetimes, type ReadOptions } from "./gets.js";

/** Finds an entity of a model by the values of one of its unique constraints. */
export class UniqueLookup {
  readonly #columns: readonly (ResolvedPath & { readonly label: string })[];

  /** @param what The operation, for messages. */
  constructor(
    private readonly scope: Scope,
    private readonly schema: ModelSchema,
    paths: readonly unknown[],
    what: string,
  ) {
    const { registry } = scope;
    this.#columns = paths.map((path) => ({
      ...resolvePath(schema, String(path), invalidQuery, registry.strict),
      label: `${schema.class.name}.${String(path)}`,
    }));
    const stored = this.#columns.map((column) => column.stored);
    const declared = registry.declarations.find(({ kind }) => kind === schema.kind)?.indexes;
    if (declared?.some((index) => index.unique && isOver(index, stored))) return;
    const labels = this.#columns.map(({ label }) => label).join(" with ") || "an empty list";
    const cure = paths.length === 1 ? "Declare it with unique: true" : "Declare it with @Unique";
    throw invalidQuery(`${what} needs a unique property, and ${labels} is not one. ${cure}, or use a query.`);
  }

  /** From a caller's values to stored ones. */
  convert(values: readonly unknown[]): Scalar[] {
    return this.#columns.map(({ label, type, stored }, i) => {
      const value = storedOperand(label, type, values[i]);
      const issues: ValueIssue[] = [];
      const operand = Array.isArray(value) ? [] : copyValue(value, stored, 0, issues);
      if (issues.length > 0 || Array.isArray(operand) || isEmbedded(operand))
        throw invalidQuery(`${label} cannot be looked up by ${describe(value)}.`);
      return operand as Scalar;
    });
  }

  valuesIn(entity: StoredEntity): Scalar[] {
    return this.#columns.map(({ stored }) => valuesAt(entity, stored, true)[0] as Scalar);
  }

  /** Only an entity of the model, or of a subkind of it, is found. */
  async find(values: readonly Scalar[], options?: ReadOptions): Promise<StoredEntity | undefined> {
    const { scope, schema } = this;
    const lifetime = cacheLifetimes(scope, options)(schema.kind);
    for (const spelling of this.#spellingsOf(values)) {
      const byProperty = new Map(this.#columns.map(({ stored }, i) => [stored, spelling[i]!]));
      const found = await scope.entityStore.getBy(schema.kind, byProperty, scope.partition, lifetime);
      if (found) return scope.registry.isInstance(found, schema) ? found : undefined;
    }
    return undefined;
  }

  /** Where a view stores a key with its namespace, one with none may still be there from before it did. */
  #spellingsOf(values: readonly Scalar[]): (readonly Scalar[])[] {
    const { scope } = this;
    const others = values.map((value, i) => {
      const { type } = this.#columns[i]!;
      const hasOneSpelling =
        scope.heldKey !== undefined || (type.sort === "scalar" && type.reference !== undefined);
      return value instanceof Key && hasOneSpelling ? scope.otherSpellings(value)[0] : undefined;
    });
    if (others.every((other) => !other)) return [values];
    const spelt = (namespace: string): Scalar[] =>
      values.map((value, i) => (others[i]?.namespace === namespace ? others[i] : value));
    return [spelt(scope.partition.namespace), spelt("")];
  }
}
