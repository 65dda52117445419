/** The fields of a model or an embedded class, merged across its base classes and checked. */
import {
  ancestry,
  declarationsOf,
  EXACT,
  inherit,
  invalidModel,
  ROLES,
  type Class,
  type Declaration,
  type FieldOptions,
  type PropertyOptions,
} from "./definition.js";
import { Field, findDescriptor, type FieldDeclaration, type Fields } from "./field.js";
import { itemType } from "./value-type.js";
import { variantsOf, variantStored } from "./variants.js";

/** What a role implies about its field, unless `@Property` says otherwise. */
const ROLE_OPTIONS: Record<(typeof ROLES)[number], PropertyOptions> = {
  createdAt: { type: Date, readonly: true },
  updatedAt: { type: Date, readonly: true },
  version: { type: Number, readonly: true },
  expiresAt: { type: Date },
  cacheId: { type: String, unique: true },
};

export interface Shape {
  readonly class: Class;
  /** By stored name. Dialects run decorators in different orders, and the stored bytes must not show it. */
  readonly fields: readonly Field[];
  readonly byField: ReadonlyMap<string, Field>;
  readonly byName: ReadonlyMap<string, Field>;
  /** The fields that a stored entity may hold under their former names. */
  readonly renamed: readonly Field[];
  /** The id and the fields that live behind a getter and a setter, where `Object.keys` does not find them. */
  readonly accessors: readonly string[];
}

const shapes = new WeakMap<Class, Shape>();

export function shapeOf(owner: Class): Shape {
  let shape = shapes.get(owner);
  if (!shape) shapes.set(owner, (shape = buildShape(owner)));
  return shape;
}

export function buildShape(owner: Class): Shape {
  const declarations = ancestry(owner).flatMap(declarationsOf);
  const fields = [...mergeDeclarations(owner)].map(([field, merged]) => new Field(owner, field, merged));
  const byName = new Map<string, Field>();
  for (const field of fields) {
    const other = byName.get(field.name);
    if (other)
      throw invalidModel(`${other.label} and ${field.label} are both stored as "${field.name}". Rename one.`);
    byName.set(field.name, field);
  }
  const renamed = fields.filter(({ formerName }) => formerName !== undefined && !byName.has(formerName));
  const byField = new Map(fields.map((field) => [field.field, field]));
  const ids = declarations.flatMap(({ id }) => (typeof id === "string" ? id : (id?.field ?? [])));
  const accessors = [...ids, ...byField.keys()].filter(
    (name) => findDescriptor(owner.prototype as object, name)?.set !== undefined,
  );
  fields.sort((a, b) => (a.name < b.name ? -1 : 1));
  return { class: owner, fields, byField, byName, renamed, accessors };
}

/** A field that a subclass declares again keeps each option that the subclass does not mention. */
function mergeDeclarations(owner: Class): Map<string, FieldDeclaration> {
  const declarations = ancestry(owner).flatMap(declarationsOf);
  const designTypes = Object.assign({}, ...declarations.map((each) => each.designTypes)) as Fields;
  const merged = new Map<string, FieldDeclaration>();
  const set = (field: string, options: FieldOptions, inherited: ReadonlySet<string> = new Set()): unknown =>
    merged.set(field, {
      options,
      inherited,
      designType: Object.hasOwn(designTypes, field) ? designTypes[field] : undefined,
    });
  for (const [field, own] of declarations.flatMap(({ properties }) => Object.entries(properties ?? {}))) {
    const base = merged.get(field)?.options;
    if (!base || typeof own !== "object" || own === null) set(field, own);
    else {
      const options = inherit(base, own);
      set(
        field,
        { ...options, [EXACT]: (own.type === undefined ? base : own)[EXACT], ...opposites(own) },
        new Set(Object.keys(options).filter((name) => (own as Fields)[name] === undefined)),
      );
    }
  }
  // To put a field in an index is to say that it is indexed.
  for (const field of declarations.flatMap(indexedFields)) {
    const { options, inherited } = merged.get(field) ?? {};
    if (inherited?.has("index")) set(field, { ...options, index: true }, inherited);
  }
  for (const role of ROLES) {
    for (const { [role]: field } of declarations) {
      if (field === undefined) continue;
      const declared = merged.get(field);
      set(field, { ...ROLE_OPTIONS[role], ...declared?.options }, declared?.inherited);
    }
  }
  return merged;
}

/** The declarations are not checked yet, so an index may be anything. */
function indexedFields({ indexes }: Declaration): string[] {
  const paths = [indexes]
    .flat()
    .flatMap((index) => (index && "fields" in Object(index) ? (index as { fields: unknown }).fields : index));
  return paths.map((path) => String(path).replace(/^-|\..*/g, ""));
}

/** To say one of these two is to take back the other. */
function opposites({ required, nullable }: PropertyOptions): PropertyOptions {
  return required ? { nullable } : nullable ? { required } : {};
}

/** The shape of the class that a field holds, alone or in arrays, and then those of its variants. */
export function embeddedIn({ type }: Field): Shape[] {
  const item = itemType(type);
  return item.sort === "embedded" ? [item.class, ...variantsOf(item.class)].map(shapeOf) : [];
}

/** A name in a plain object that a class lacks and one of its variants has. The object was meant for that variant. */
export function variantFieldIn(owner: Class, plain: Fields): string | undefined {
  const { fields, byField } = shapeOf(owner);
  const variants = fields.length > 0 ? variantsOf(owner).map(shapeOf) : [];
  return variants
    .flatMap((variant) => [...variant.byField.keys()])
    .find((name) => !byField.has(name) && plain[name] !== undefined);
}

/** The shape of one stored object in a field. */
export function storedShape({ type }: Field, stored: Fields): Shape | undefined {
  const item = itemType(type);
  return item.sort === "embedded" ? shapeOf(variantStored(item.class, stored)) : undefined;
}

/** Some shapes, and those of all the classes that they embed at any depth, each once. */
export function withEmbedded(outermost: Iterable<Shape>): Set<Shape> {
  const all = new Set(outermost);
  for (const { fields } of all) for (const inner of fields.flatMap(embeddedIn)) all.add(inner);
  return all;
}

/** What an instance holds: its own fields, and its declared accessors. */
export function entriesOf(instance: object): [name: string, value: unknown][] {
  const { accessors } = shapeOf(instance.constructor as Class);
  const names = new Set([...accessors, ...Object.keys(instance)]);
  return [...names].map((name) => [name, (instance as Fields)[name]]);
}
