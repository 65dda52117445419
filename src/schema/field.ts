/** One declared field of a model or an embedded class: its options, checked, and what is known of its type. */
import { checkOptions } from "../arguments.js";
import { describe } from "../describe.js";
import { Key } from "../key/key.js";
import { isStorableName } from "../value/copy-value.js";
import { isEmbedded } from "../value/value.js";
import {
  checkFlag,
  EXACT,
  invalidModel,
  type Class,
  type FieldOptions,
  type PropertyOptions,
  type StandardSchema,
} from "./definition.js";
import { dimensionsOf, vectorType, weightOf } from "./search-options.js";
import {
  convertedType,
  innermost,
  itemType,
  referenceType,
  refineType,
  resolveType,
  type ValueType,
} from "./value-type.js";

const FLAGS = ["index", "unique", "required", "nullable", "hidden", "readonly", "spatial"] as const;
const PROPERTY_OPTIONS = [
  "name",
  "type",
  ...FLAGS,
  "schema",
  "references",
  "onDelete",
  "convert",
  "search",
  "vector",
];

/** An object whose fields are read and written by name. */
export type Fields = Record<string, unknown>;

export interface FieldDeclaration {
  readonly options: FieldOptions;
  /** The options that a subclass did not mention when it declared the field again, and so took from its base. */
  readonly inherited: ReadonlySet<string>;
  readonly designType: unknown;
}

export class Field {
  /** The stored name. */
  readonly name: string;
  /** Where the first release stored it: that did not let a field which is declared again inherit its name. */
  readonly formerName: string | undefined;
  readonly indexed: boolean;
  readonly unique: boolean;
  readonly required: boolean;
  readonly nullable: boolean;
  readonly hidden: boolean;
  readonly readonly: boolean;
  readonly schema: StandardSchema | undefined;
  readonly onDelete: PropertyOptions["onDelete"];
  /** It has a converter, which even a stored string or number goes through. */
  readonly converts: boolean;
  /** It is declared to hold bigints. An import or a client of the server may have stored them as numbers. */
  readonly holdsBigints: boolean;
  /** Present if its text is searched. */
  readonly weight: number | undefined;
  /** Present if it holds a vector. */
  readonly dimensions: number | undefined;
  readonly spatial: boolean;
  /** A getter with no setter: stored and indexed, never loaded. */
  readonly computed: boolean;
  #type: ValueType | undefined;
  #impliedType: ValueType | undefined;
  #initial: readonly [unknown] | undefined;

  constructor(
    private readonly owner: Class,
    /** The name in the class. */
    readonly field: string,
    private readonly declaration: FieldDeclaration,
  ) {
    const { options } = declaration;
    checkOptions(this.label, options, PROPERTY_OPTIONS, "INVALID_MODEL");
    for (const flag of FLAGS) checkFlag(this.label, flag, options[flag]);
    this.name = options.name ?? field;
    this.formerName = this.inherits("name") && this.name !== field ? field : undefined;
    this.indexed = options.index ?? options.vector === undefined;
    this.unique = options.unique ?? false;
    this.required = options.required ?? false;
    this.nullable = options.nullable ?? false;
    this.hidden = options.hidden ?? false;
    this.schema = options.schema;
    this.onDelete = options.onDelete;
    this.weight = weightOf(this.label, options);
    this.dimensions = dimensionsOf(this.label, options);
    this.spatial = options.spatial ?? false;
    this.converts = options.convert !== undefined || this.dimensions !== undefined;
    this.holdsBigints =
      [options.convert?.type ?? options.type ?? declaration.designType].flat(2)[0] === BigInt;
    const descriptor = findDescriptor(owner.prototype as object, field);
    this.computed = descriptor?.get !== undefined && descriptor.set === undefined;
    this.readonly = this.computed || (options.readonly ?? false);
    if (typeof this.name !== "string" || !isStorableName(this.name, 0) || this.name.includes(".")) {
      throw invalidModel(
        `${this.label} cannot be stored under ${describe(this.name)}. Give it another name, with no dot.`,
      );
    }
    if (this.required && this.nullable)
      throw invalidModel(`${this.label} cannot be both required and nullable.`);
    this.#checkReferenceAndConverter();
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

  /** What was declared. It is resolved on first use, since it may name a class that is defined later. */
  get type(): ValueType {
    return (this.#type ??= this.#resolveType());
  }

  /** The same, with what it leaves open taken from the default. A schema says more than a default does. */
  get impliedType(): ValueType {
    return (this.#impliedType ??= this.#meansAny ? this.type : refineType(this.type, this.initial));
  }

  /** Whether anything says what the field is meant to hold. An empty array does not tell its items. */
  get hasKnownType(): boolean {
    const isDeclared = this.declaration.options.type !== undefined;
    return isDeclared || this.#meansAny || itemType(this.impliedType).sort !== "any";
  }

  /** Its bytes are a Buffer, not a bare Uint8Array. */
  get holdsBuffers(): boolean {
    const { options, designType } = this.declaration;
    return innermost(options.type ?? designType) === Buffer || Buffer.isBuffer([this.initial].flat()[0]);
  }

  /** The field's value in a new instance. It is shared, so it is only to be looked at. */
  get initial(): unknown {
    try {
      return (this.#initial ??= [instantiate(this.owner)[this.field]])[0];
    } catch (error) {
      // A getter may well need fields that have no default.
      if (this.computed) return (this.#initial = [undefined])[0];
      throw error;
    }
  }

  inherits(option: keyof PropertyOptions): boolean {
    return this.declaration.inherited.has(option);
  }

  #resolveType(): ValueType {
    const { label } = this;
    const { options, designType } = this.declaration;
    const { type, convert, references } = options;
    if (this.dimensions !== undefined) return vectorType(this.dimensions);
    if (convert) return convertedType(label, convert, type);
    const holdsArray = options[EXACT] ? undefined : () => !this.computed && Array.isArray(this.initial);
    if (!references) return resolveType(label, type, designType, holdsArray);
    const keys = resolveType(label, type ?? (() => Key), designType, holdsArray);
    return referenceType(label, keys, references, this.onDelete !== undefined);
  }

  #checkReferenceAndConverter(): void {
    const { options } = this.declaration;
    const { references, onDelete, convert } = options;
    const refuse = (problem: string): never => {
      throw invalidModel(`${this.label} ${problem}.`);
    };
    if ("references" in options && typeof references !== "function")
      refuse(`must reference a model, as in () => User, got ${describe(references)}`);
    if (![undefined, "restrict", "cascade", "clear"].includes(onDelete))
      refuse(`takes onDelete: "restrict", "cascade" or "clear", got ${describe(onDelete)}`);
    if (onDelete && !references) refuse("has onDelete, so it needs references too");
    if (onDelete && !this.indexed)
      refuse("has onDelete, which needs its index to find the referrers. Remove index: false");
    if (onDelete === "clear" && this.computed) refuse("is a getter, so it cannot be cleared");
    if (
      convert !== undefined &&
      (typeof convert?.toStored !== "function" || typeof convert.fromStored !== "function")
    )
      refuse(`takes convert: { toStored, fromStored }, got ${describe(convert)}`);
    if (convert && references) refuse("cannot have both convert and references");
  }

  get #meansAny(): boolean {
    return this.schema !== undefined || innermost(this.declaration.options.type) === "any";
  }
}

/** What to do about a field whose type is unknown. */
export function typeAdvice(field: Field): string {
  const held = isEmbedded(field.initial) ? field.initial.constructor?.name : undefined;
  const example = held ? `() => ${held}` : field.impliedType.sort === "array" ? "[String]" : "String";
  return `Give it a type, as in @Property(${example}), or write @Property("any") if any value is meant.`;
}

/** An instance with its defaults. A constructor that needs arguments cannot be called, so it is bypassed. */
export function instantiate(owner: Class): Fields {
  return owner.length === 0
    ? new (owner as new () => Fields)()
    : (Object.create(owner.prototype as object) as Fields);
}

export function findDescriptor(prototype: object | null, name: string): PropertyDescriptor | undefined {
  if (!prototype) return undefined;
  return (
    Object.getOwnPropertyDescriptor(prototype, name) ??
    findDescriptor(Object.getPrototypeOf(prototype) as object | null, name)
  );
}
