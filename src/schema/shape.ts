/** The fields of a model or an embedded class, merged across its base classes and checked. */
import { checkOptions } from "../arguments.js";
import { describe } from "../describe.js";
import { isStorableName } from "../value/copy-value.js";
import {
  ancestry,
  checkFlag,
  declarationsOf,
  invalidModel,
  ROLES,
  type Class,
  type PropertyOptions,
  type StandardSchema,
} from "./definition.js";
import { resolveType, type ValueType } from "./value-type.js";

const FLAGS = ["index", "unique", "required", "hidden", "readonly"] as const;
const PROPERTY_OPTIONS = ["name", "type", ...FLAGS, "schema"];

/** What a role implies about its field, unless `@Property` says otherwise. */
const ROLE_OPTIONS: Record<(typeof ROLES)[number], PropertyOptions> = {
  createdAt: { type: Date, readonly: true },
  updatedAt: { type: Date, readonly: true },
  version: { type: Number, readonly: true },
  expiresAt: { type: Date },
  cacheId: { type: String, unique: true },
};

export class Field {
  /** The stored name. */
  readonly name: string;
  readonly indexed: boolean;
  readonly unique: boolean;
  readonly required: boolean;
  readonly hidden: boolean;
  readonly readonly: boolean;
  readonly schema: StandardSchema | undefined;
  /** A getter with no setter: stored and indexed, never loaded. */
  readonly computed: boolean;
  #type: ValueType | undefined;

  constructor(
    private readonly owner: Class,
    /** The name in the class. */
    readonly field: string,
    private readonly options: PropertyOptions,
    private readonly designType: unknown,
  ) {
    checkOptions(this.label, options, PROPERTY_OPTIONS, "INVALID_MODEL");
    for (const flag of FLAGS) checkFlag(this.label, flag, options[flag]);
    this.name = options.name ?? field;
    this.indexed = options.index ?? true;
    this.unique = options.unique ?? false;
    this.required = options.required ?? false;
    this.hidden = options.hidden ?? false;
    this.schema = options.schema;
    const descriptor = findDescriptor(owner.prototype as object, field);
    this.computed = descriptor?.get !== undefined && descriptor.set === undefined;
    this.readonly = this.computed || (options.readonly ?? false);
    if (typeof this.name !== "string" || !isStorableName(this.name, 0) || this.name.includes(".")) {
      throw invalidModel(
        `${this.label} cannot be stored under ${describe(this.name)}. Give it another name, with no dot.`,
      );
    }
    if (typeof descriptor?.value === "function")
      throw invalidModel(`${this.label} is a method, so it cannot be a property.`);
    if (this.schema && typeof this.schema["~standard"]?.validate !== "function") {
      throw invalidModel(
        `${this.label} has a schema that is not a Standard Schema: ${describe(this.schema)}.`,
      );
    }
  }

  get label(): string {
    return `${this.owner.name}.${this.field}`;
  }

  /** As it was written, which tells a Buffer from a Uint8Array. */
  get declaredType(): unknown {
    return this.options.type ?? this.designType;
  }

  /** Resolved on first use, since it may name a class that is defined later. */
  get type(): ValueType {
    const holdsArray = (): boolean => !this.computed && Array.isArray(instantiate(this.owner)[this.field]);
    return (this.#type ??= resolveType(this.label, this.options.type, this.designType, holdsArray));
  }
}

export interface Shape {
  readonly class: Class;
  /** By stored name. Dialects run decorators in different orders, and the stored bytes must not show it. */
  readonly fields: readonly Field[];
  readonly byField: ReadonlyMap<string, Field>;
  readonly byName: ReadonlyMap<string, Field>;
  /** The id and the fields that live behind a getter and a setter, where `Object.keys` does not find them. */
  readonly accessors: readonly string[];
}

/** An object whose fields are read and written by name. */
export type Fields = Record<string, unknown>;

const shapes = new WeakMap<Class, Shape>();

export function shapeOf(owner: Class): Shape {
  let shape = shapes.get(owner);
  if (!shape) shapes.set(owner, (shape = buildShape(owner)));
  return shape;
}

export function buildShape(owner: Class): Shape {
  const declarations = ancestry(owner).flatMap(declarationsOf);
  const options = new Map<string, PropertyOptions>();
  const designTypes = new Map<string, unknown>();
  for (const declaration of declarations) {
    for (const [field, own] of Object.entries(declaration.properties ?? {})) options.set(field, own);
    for (const [field, type] of Object.entries(declaration.designTypes ?? {})) designTypes.set(field, type);
  }
  for (const role of ROLES) {
    for (const { [role]: field } of declarations) {
      if (field !== undefined) options.set(field, { ...ROLE_OPTIONS[role], ...options.get(field) });
    }
  }

  const fields = [...options].map(([field, own]) => new Field(owner, field, own, designTypes.get(field)));
  const byName = new Map<string, Field>();
  for (const field of fields) {
    const other = byName.get(field.name);
    if (other)
      throw invalidModel(`${other.label} and ${field.label} are both stored as "${field.name}". Rename one.`);
    byName.set(field.name, field);
  }
  const byField = new Map(fields.map((field) => [field.field, field]));
  const ids = declarations.flatMap(({ id }) => (typeof id === "string" ? id : (id?.field ?? [])));
  const accessors = [...ids, ...byField.keys()].filter(
    (name) => findDescriptor(owner.prototype as object, name)?.set !== undefined,
  );
  fields.sort((a, b) => (a.name < b.name ? -1 : 1));
  return { class: owner, fields, byField, byName, accessors };
}

/** What an instance holds: its own fields, and its declared accessors. */
export function entriesOf(instance: object): [name: string, value: unknown][] {
  const { accessors } = shapeOf(instance.constructor as Class);
  const names = new Set([...accessors, ...Object.keys(instance)]);
  return [...names].map((name) => [name, (instance as Fields)[name]]);
}

/** An instance with its defaults. A constructor that needs arguments cannot be called, so it is bypassed. */
export function instantiate(owner: Class): Fields {
  return owner.length === 0
    ? new (owner as new () => Fields)()
    : (Object.create(owner.prototype as object) as Fields);
}

function findDescriptor(prototype: object | null, name: string): PropertyDescriptor | undefined {
  if (!prototype) return undefined;
  return (
    Object.getOwnPropertyDescriptor(prototype, name) ??
    findDescriptor(Object.getPrototypeOf(prototype) as object | null, name)
  );
}
