/** Applies a whole request body to a model instance, or none of it. */
import { describe } from "../describe.js";
import { DatastoreError } from "../errors.js";
import type { KeyId } from "../key/key-parts.js";
import { Key } from "../key/key.js";
import { LIMITS } from "../limits.js";
import { isModel, noteBodyVersion } from "../schema/binding.js";
import type { Fields } from "../schema/field.js";
import { ID_TYPE_ADVICE, impliedIdType } from "../schema/identity.js";
import type { ModelSchema } from "../schema/schema.js";
import { typeOfValue } from "../schema/value-type.js";
import { checkArrayLength, invalidValue } from "../value/copy-value.js";
import { warnOnce } from "../warn.js";
import { isObject, JsonReader, type Changes } from "./reader.js";
import type { Rules } from "./rules.js";
import { jsonLabel, parseScalar } from "./scalars.js";

const ID_SAMPLES = { string: "", number: 0, bigint: 0n };

/** @param takesId False if the caller has chosen the id. */
export function fillFromBody(
  schema: ModelSchema,
  instance: Fields,
  body: unknown,
  rules: Rules,
  takesId: boolean,
): void {
  const subject = schema.class.name;
  checkBody(subject, body);
  const reader = new JsonReader(rules, false);
  const id = takesId ? readId(schema, instance, body, reader) : undefined;
  const changes = reader.fields(schema, body, instance, true);
  if (reader.issues.length > 0) throw invalidValue(subject, reader.issues);
  if (id !== undefined) instance[schema.id!.field] = id;
  for (const [field, value] of changes) instance[field] = value;
  noteVersion(schema, instance, body, rules);
}

export function patchFromBody(schema: ModelSchema, instance: Fields, body: unknown, rules: Rules): void {
  const subject = schema.class.name;
  checkBody(subject, body);
  const reader = new JsonReader(rules, true);
  const changes = reader.fields(schema, body, instance, false);
  if (reader.issues.length > 0) throw invalidValue(subject, reader.issues);
  assignAll(instance, changes);
  noteVersion(schema, instance, body, rules);
}

/** A body cannot set the version, but it can say which one the client had. */
function noteVersion(
  { version, class: owner }: ModelSchema,
  instance: Fields,
  body: Fields,
  rules: Rules,
): void {
  if (!version?.readonly || !isModel(instance)) return;
  const given = body[rules.jsonName(owner, version.field, body)];
  // A form sends a number as text.
  if (given != null)
    noteBodyVersion(instance, typeof given === "string" && /^\d+$/.test(given) ? Number(given) : given);
}

/** A setter may still refuse its value. */
function assignAll(instance: Fields, changes: Changes): void {
  const undo: [field: string, before: unknown][] = [];
  try {
    for (const [field, value] of changes) {
      const before = instance[field];
      instance[field] = value;
      undo.unshift([field, before]);
    }
  } catch (error) {
    for (const [field, before] of undo) instance[field] = before;
    throw error;
  }
}

function readId(schema: ModelSchema, instance: Fields, body: Fields, reader: JsonReader): unknown {
  const { id, class: owner } = schema;
  if (!id || id.auto || !reader.rules.accepts(owner, id.field)) return undefined;
  const path = reader.rules.jsonName(owner, id.field, body);
  const json = reader.member(owner, id.field, body, true, path);
  if (json === undefined) return undefined;
  if (!id.takesAny && impliedIdType(schema).sort === "any")
    warnOnce(id, `A JSON body set ${owner.name}.${id.field} unchecked. ${ID_TYPE_ADVICE}`);
  const type = typeOfValue(id.takesAny ? undefined : id.type ? ID_SAMPLES[id.type] : instance[id.field]);
  const value = type.sort === "scalar" ? parseScalar(type, json) : json;
  if (type.sort === "scalar" && value === undefined)
    return reader.fault(path, `must be ${jsonLabel(type)}, got ${describe(json)}`);
  if (typeof value === "object")
    return reader.fault(path, `must be a string or a whole number, got ${describe(json)}`);
  try {
    Key.of(schema.kind, value as KeyId);
  } catch (error) {
    if (!(error instanceof DatastoreError)) throw error;
    reader.fault(path, `is invalid: ${error.message.replace(/\.$/, "")}`);
  }
  return value;
}

/** Comes first, so that no transform, schema or later walk meets a body that would exhaust the stack. */
function checkBody(subject: string, body: unknown): asserts body is Fields {
  if (!isObject(body))
    throw invalidValue(subject, [{ path: "", message: `The body must be an object, got ${describe(body)}` }]);
  const message = `is nested too deep: the limit is ${LIMITS.nesting} levels`;
  const issues = Object.keys(body)
    .filter((name) => isTooDeep(body[name], name, 0))
    .map((path) => ({ path, message }));
  if (issues.length > 0) throw invalidValue(subject, issues);
}

function isTooDeep(json: unknown, path: string, depth: number): boolean {
  checkArrayLength(json, path);
  if (!Array.isArray(json) && !isObject(json)) return false;
  if (depth < LIMITS.nesting) return Object.values(json).some((inner) => isTooDeep(inner, path, depth + 1));
  // A point is an object in JSON, but takes no level when it is stored.
  const { latitude, longitude, ...rest } = json as Fields;
  return typeof latitude !== "number" || typeof longitude !== "number" || Object.keys(rest).length > 0;
}
