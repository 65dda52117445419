import type { ReferenceRule } from "../indexes/kind-entry.js";
import { invalidModel, type Class } from "../schema/definition.js";
import { findDescriptor, type Field } from "../schema/field.js";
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
    if (onDelete === "clear") checkNoGetterReads(field, family);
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

/** A clear runs no model's code, so what a getter had stored about the field would stay as it was. */
function checkNoGetterReads(cleared: Field, family: readonly ModelSchema[]): void {
  const holds = (shape: Shape): boolean =>
    [...withEmbedded([shape])].some(({ fields }) => fields.includes(cleared));
  for (const { class: owner, fields } of [...withEmbedded(family)].filter(holds)) {
    const getter = fields.find(
      ({ computed, field }) => computed && namesRead(owner, field).has(cleared.field),
    );
    if (getter)
      throw invalidModel(
        `${getter.label} is stored, and reads ${cleared.label}, so onDelete: "clear" would leave it out of date. Remove its @Property, or use "restrict".`,
      );
  }
}

/** The properties that a getter's text reads, with those of the class's own getters and methods that it uses. */
function namesRead(owner: Class, getter: string): Set<string> {
  const names = new Set([getter]);
  for (const name of names) {
    const member: { get?: unknown; value?: unknown } | undefined = findDescriptor(
      owner.prototype as object,
      name,
    );
    const code = name === "constructor" ? "" : String(member?.get ?? member?.value);
    // Either `.name`, or the names in `{ a, b } = this`.
    for (const [, dotted, listed] of code.matchAll(/\.([\w$]+)|\{([^{}]*)\}\s*=\s*this\b/g))
      for (const word of (dotted ?? listed!).split(/[^\w$]+/)) names.add(word);
  }
  return names;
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
