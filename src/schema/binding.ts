/** What an instance remembers of the stored entity, apart from its fields. */
import type { Key } from "../key/key.js";
import type { Properties } from "../value/value.js";

/** What ties an instance to a stored entity. */
export interface Binding {
  readonly key: Key;
  /** The stamp of the record that was read or written. Absent if the key was only assigned. */
  readonly stamp?: number | undefined;
  /** The value of the version field at that moment. */
  readonly version?: unknown;
  /** Stored properties that the class does not declare. */
  readonly undeclared?: Properties | undefined;
  /** Gives the properties that were read or written. It is kept only for a model that has a save hook. */
  readonly saved?: (() => Properties) | undefined;
}

export const BINDING = Symbol("binding");

/** An instance of `Model`, as the layers below that class know it. */
export interface ModelInstance {
  [BINDING]: Binding | undefined;
  readonly key: Key;
  readonly hasKey: boolean;
  readonly parent?: Key | undefined;
}

/** For each embedded instance, the stored properties that its class does not declare. */
export const undeclaredIn = new WeakMap<object, Properties>();

/** The references that request bodies have set. A request's scope limits where they may lead. */
export const keysFromBodies = new WeakSet<Key>();

/** The version that a request body named, for as long as the instance keeps the binding that it had then. */
const bodyVersions = new WeakMap<object, { version: unknown; binding: Binding | undefined }>();

export function noteBodyVersion(instance: ModelInstance, version: unknown): void {
  bodyVersions.set(instance, { version, binding: bindingOf(instance) });
}

export function bodyVersionOf(instance: ModelInstance): unknown {
  const noted = bodyVersions.get(instance);
  return noted?.binding === bindingOf(instance) ? noted?.version : undefined;
}

export function isModel(value: object): value is ModelInstance {
  return BINDING in value;
}

export function bindingOf(instance: ModelInstance): Binding | undefined {
  return instance[BINDING];
}

export function bind(instance: ModelInstance, binding: Binding | undefined): void {
  instance[BINDING] = binding;
}
