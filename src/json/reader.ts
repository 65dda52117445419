/** From a request body to typed, checked values. It changes no instance that it is given. */
import { describe } from "../describe.js";
import { messageOf, type ValueIssue } from "../errors.js";
import { Key } from "../key/key.js";
import { LIMITS } from "../limits.js";
import { keysFromBodies, undeclaredIn } from "../schema/binding.js";
import { SUBKINDS, type Class, type StandardSchema } from "../schema/definition.js";
import { instantiate, typeAdvice, type Field, type Fields } from "../schema/field.js";
import { schemaIssues } from "../schema/schema-issues.js";
import { entriesOf, shapeOf, variantFieldIn, type Shape } from "../schema/shape.js";
import {
  itemType,
  refineType,
  typeOfValue,
  type ConvertedType,
  type ValueType,
} from "../schema/value-type.js";
import { asVariant, variantHeld } from "../schema/variants.js";
import { copyValue, isStorableName } from "../value/copy-value.js";
import { isEmbedded, isPlainObject } from "../value/value.js";
import { warnOnce } from "../warn.js";
import { matchItems } from "./items.js";
import { mapEntries } from "./maps.js";
import type { Rules } from "./rules.js";
import { jsonLabel, parseScalar } from "./scalars.js";

/** Values to assign, by field. */
export type Changes = Map<string, unknown>;

/** JSON cannot tell a Date from a string, so it is read as a type. */
interface JsonType {
  readonly type: ValueType;
  /** Its bytes are a Buffer, not a bare Uint8Array. */
  readonly buffer: boolean;
}

/** One conversion. It gathers every fault, under the names that the body uses, and its results are then not to be used. */
export class JsonReader {
  readonly issues: ValueIssue[] = [];
  readonly #faulty = new Set<string>();

  /** @param patching Whether the values that are there came from an entity, and not from defaults. */
  constructor(
    readonly rules: Rules,
    private readonly patching: boolean,
  ) {}

  /** @param isNew Whether the body must also supply the required fields that `current` lacks. */
  fields(shape: Shape, body: Fields, current: Fields, isNew: boolean, prefix = ""): Changes {
    const changes: Changes = new Map();
    for (const field of shape.fields) {
      if (field.readonly || !this.rules.accepts(shape.class, field.field)) continue;
      const path = prefix + this.rules.jsonName(shape.class, field.field, body);
      const json = this.member(shape.class, field.field, body, isNew, path);
      if (json === undefined) {
        if (isNew && field.required && current[field.field] == null) this.fault(path, "is required");
        continue;
      }
      if (json === null && field.required) this.fault(path, "is required");
      if (!field.hasKnownType)
        warnOnce(field, `A JSON body set ${field.label} unchecked. ${typeAdvice(field)}`);
      const type = { type: field.impliedType, buffer: field.holdsBuffers };
      const value = this.#value(type, json, current[field.field], path);
      if (field.schema && !this.#faulty.has(path)) this.#validate(field.schema, value, path);
      noteReferences(field, value, current[field.field]);
      changes.set(field.field, value);
    }
    return changes;
  }

  /** What the body says about a member, after its transforms. Undefined if it says nothing. */
  member(owner: Class, member: string, body: Fields, isNew: boolean, path: string): unknown {
    const name = this.rules.jsonName(owner, member, body);
    const json = Object.hasOwn(body, name) ? body[name] : undefined;
    // As in class-transformer, the transform of an exposed member may make a value out of the rest of the body.
    if (json === undefined && !(isNew && this.rules.exposes(owner, member))) return undefined;
    try {
      return this.rules.transform(owner, member, json, body);
    } catch (error) {
      // A transform is written for good input, and gets whatever the client sent.
      if (json !== undefined) this.fault(path, `is invalid: ${messageOf(error)}`);
      return undefined;
    }
  }

  /** Keeps only the first fault of a path. */
  fault(path: string, message: string): void {
    if (!this.#faulty.has(path)) this.issues.push({ path, message });
    this.#faulty.add(path);
  }

  #value({ type, buffer }: JsonType, json: unknown, current: unknown, path: string): unknown {
    if (json === null) return null;
    switch (type.sort) {
      case "any":
        return this.#untyped(json, current, path);
      case "scalar": {
        const value = parseScalar(type, json);
        if (value === undefined || !type.accepts(value)) return this.#mismatch(path, jsonLabel(type), json);
        if (type.name === "object") return this.#untyped(value, current, path);
        return buffer && value instanceof Uint8Array ? Buffer.from(value) : this.#storable(value, path);
      }
      case "array": {
        const item = { type: type.item, buffer };
        // Where the declaration allows both one and many, what the field holds decides.
        const mayBeMany = !(type.item.sort === "scalar" && type.item.reference) && Array.isArray(json);
        if (type.optional && !(current == null ? mayBeMany : Array.isArray(current)))
          return this.#value(item, json, current, path);
        if (!Array.isArray(json)) return this.#mismatch(path, "an array", json);
        let before: unknown[] = Array.isArray(current) ? current : [];
        if (type.item.sort === "embedded")
          before = this.patching ? matchItems(shapeOf(type.item.class), this.rules, json, before) : [];
        const spare = type.item.sort === "any" ? before[0] : undefined;
        return Array.from(json, (each, i) => this.#value(item, each, before[i] ?? spare, `${path}[${i}]`));
      }
      case "embedded":
        return this.#embedded(type.class, json, current, path);
      case "converted":
        return this.#converted(type, json, current, path);
    }
  }

  /** The JSON is the stored form, or for a Map an object. A converter is written for good input, so it may throw. */
  #converted(type: ConvertedType, json: unknown, current: unknown, path: string): unknown {
    if (type.class && json instanceof type.class) return json;
    if (type.class === Set && type.isCollection && !Array.isArray(json))
      return this.#mismatch(path, "an array", json);
    if (type.class === Map && type.isCollection) return this.#map(json, current, path);
    try {
      const faults = this.issues.length;
      const sample = current == null ? undefined : type.toStored(current);
      const stored = this.#value(
        { type: refineType(type.stored, type.isCollection ? undefined : sample), buffer: false },
        json,
        sample,
        path,
      );
      return this.issues.length > faults ? json : type.fromStored(stored);
    } catch (error) {
      return this.fault(path, `is invalid: ${messageOf(error)}`);
    }
  }

  #map(json: unknown, current: unknown, path: string): unknown {
    const before = current instanceof Map ? (current as Map<unknown, unknown>) : new Map<unknown, unknown>();
    const entries = mapEntries(json, before);
    if (!entries) return this.#mismatch(path, "an object, or a list of { key, value }", json);
    return new Map(
      entries.map(([key, value], i) => {
        const at = Array.isArray(json) ? `${path}[${i}]` : `${path}.${String(key)}`;
        return [before.has(key) ? key : this.#storable(key, at), this.#untyped(value, before.get(key), at)];
      }),
    );
  }

  /** The instance that is there is copied, not changed: it may be shared, and the rest of the body may be refused. */
  #embedded(declared: Class, json: unknown, held: unknown, path: string): unknown {
    if (!isObject(json)) return this.#mismatch(path, "an object", json);
    // Only the program's own code, such as a transform, can have made an instance.
    if (!isPlainObject(json) && variantHeld(declared, json)) return json;
    const before = variantHeld(declared, held) ?? declared;
    const owner = json[SUBKINDS] === undefined ? before : variantHeld(declared, { ...json });
    if (!owner)
      return this.#mismatch(
        `${path}.${SUBKINDS}`,
        `the name of a subkind of ${declared.name}`,
        json[SUBKINDS],
      );
    const stray = json[SUBKINDS] === undefined && variantFieldIn(owner, json);
    if (stray)
      this.fault(
        `${path}.${SUBKINDS}`,
        `is required, since "${stray}" belongs to a subkind of ${owner.name}`,
      );
    const [shape, current] = [shapeOf(owner), owner === before ? held : undefined];
    const instance = instantiate(shape.class);
    if (isObject(current)) {
      for (const [name, value] of isPlainObject(current) ? Object.entries(current) : entriesOf(current))
        if (name !== "__proto__" && !(name === SUBKINDS && asVariant(owner)))
          Reflect.set(instance, name, value);
      const undeclared = undeclaredIn.get(current);
      if (undeclared) undeclaredIn.set(instance, undeclared);
    }
    const changes =
      shape.fields.length > 0
        ? this.fields(shape, json, instance, !(this.patching && isObject(current)), `${path}.`)
        : this.#openFields(shape.class, json, instance, `${path}.`);
    // A setter should not meet a value of the wrong type.
    if (this.issues.length > 0) return { ...instance, ...Object.fromEntries(changes) };
    for (const [name, value] of changes) instance[name] = value;
    return instance;
  }

  /** A class that declares no property stores any, so it takes any that does not hide a method or an accessor. */
  #openFields(owner: Class, body: Fields, current: Fields, prefix: string): Changes {
    const changes: Changes = new Map();
    for (const name of Object.keys(body)) {
      const member = this.rules.memberName(owner, name);
      if (
        member in owner.prototype ||
        (name === SUBKINDS && asVariant(owner)) ||
        !this.rules.accepts(owner, member)
      )
        continue;
      const json = this.member(owner, member, body, false, prefix + name);
      if (json !== undefined) changes.set(member, this.#untyped(json, current[member], prefix + name));
    }
    return changes;
  }

  /** JSON as it came, except where it spells the type of the value that it replaces: a Date sent back stays a Date. */
  #untyped(json: unknown, current: unknown, path: string): unknown {
    if (Array.isArray(json)) {
      const before: unknown[] = Array.isArray(current) ? current : [];
      return Array.from(json, (item, i) => this.#untyped(item, before[i] ?? before[0], `${path}[${i}]`));
    }
    const type = Array.isArray(current) ? undefined : typeOfValue(current);
    const value = (type?.sort === "scalar" ? parseScalar(type, json) : undefined) ?? json;
    if (Buffer.isBuffer(current) && value instanceof Uint8Array) return Buffer.from(value);
    if (!isPlainObject(value)) return this.#storable(value, path);
    const copy: Fields = {};
    for (const [name, inner] of Object.entries(value)) {
      if (name === "__proto__" || inner === undefined) continue;
      if (!isStorableName(name, 1)) this.fault(`${path}.${name}`, "is not a name that can be stored");
      const before = isPlainObject(current) && Object.hasOwn(current, name) ? current[name] : undefined;
      copy[name] = this.#untyped(inner, before, `${path}.${name}`);
    }
    return copy;
  }

  #storable(value: unknown, path: string): unknown {
    const issues: ValueIssue[] = [];
    const copy = copyValue(value, path, 0, issues);
    for (const issue of issues) this.fault(issue.path, issue.message);
    return copy;
  }

  /** The schema's output is not taken: the write does that, and a transform must not be applied twice. */
  #validate(schema: StandardSchema, value: unknown, path: string): void {
    const result = schema["~standard"].validate(value);
    if ("then" in result) return void result.then(undefined, () => {});
    for (const issue of schemaIssues(path, result)) this.fault(issue.path, issue.message);
  }

  /** Returns the JSON, so that a schema further out sees what was sent. */
  #mismatch(path: string, expected: string, json: unknown): unknown {
    this.fault(path, `must be ${expected}, got ${describe(json)}`);
    return json;
  }
}

/** One that the body only sent back is not the body's. */
function noteReferences({ type }: Field, value: unknown, current: unknown): void {
  const item = itemType(type);
  if (item.sort !== "scalar" || !item.reference) return;
  const held = new Set([current].flat(LIMITS.nesting).map(String));
  for (const key of [value].flat(LIMITS.nesting))
    if (key instanceof Key && !held.has(key.toString())) keysFromBodies.add(key);
}

/** A plain object, or an instance such as a framework's DTO. A Map or a Promise is neither. */
export function isObject(value: unknown): value is Fields {
  return isEmbedded(value) && Object.prototype.toString.call(value) === "[object Object]";
}
