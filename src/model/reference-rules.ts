import type { ReferenceRule } from "../indexes/kind-entry.js";
import { invalidModel } from "../schema/definition.js";
import type { Field } from "../schema/field.js";
import { declaredPaths } from "../schema/paths.js";
import type { ModelSchema } from "../schema/schema.js";
import { embeddedIn, withEmbedded, type Shape } from "../schema/shape.js";
import { itemType } from "../schema/value-type.js";

/** The rules that the models of one kind ask the catalog to keep. A rule belongs to the kind, as expiry does. */
export function rulesOf(family: readonly ModelSchema[]): ReferenceRule[] {
  for (const schema of family) checkRulesAreReached(schema, []);
  const paths = family.flatMap((schema) => [...declaredPaths(schema)]);
  const rules = new Map<string, ReferenceRule>();
  for (const [property, field] of paths) {
    const { onDelete, type } = field;
    if (!onDelete) continue;
    if (onDelete === "clear" && field.required && !(type.sort === "array" && !type.optional))
      throw invalidModel(
        `${field.label} is required, so it cannot be cleared. Use onDelete: "restrict" or "cascade".`,
      );
    const [, other] =
      paths.find(
        ([path, each]) =>
          path === property && (each.onDelete !== onDelete || targetOf(each) !== targetOf(field)),
      ) ?? [];
    if (other)
      throw invalidModel(
        `${field.label} and ${other.label} are stored under one name, so they need the same references and onDelete.`,
      );
    rules.set(property, { property, target: targetOf(field)!, onDelete });
  }
  return [...rules.values()];
}

function targetOf({ type }: Field): string | undefined {
  const item = itemType(type);
  return item.sort === "scalar" ? item.reference?.kind : undefined;
}

/** A rule needs one indexed path, which it lacks within an unindexed property or a class that embeds itself. */
function checkRulesAreReached(shape: Shape, entered: readonly Shape[]): void {
  for (const field of shape.fields) {
    const inner = embeddedIn(field);
    const isRepeated = entered.includes(inner[0]!);
    if (field.indexed && !isRepeated) {
      for (const each of inner) checkRulesAreReached(each, [...entered, inner[0]!]);
      continue;
    }
    const ruled = [...withEmbedded(inner)].flatMap(({ fields }) => fields).find(({ onDelete }) => onDelete);
    if (!ruled) continue;
    const reason = isRepeated ? "nests to any depth" : "is declared with index: false";
    throw invalidModel(`${ruled.label} has onDelete, but it lies within ${field.label}, which ${reason}.`);
  }
}
