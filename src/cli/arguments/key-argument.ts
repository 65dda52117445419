import type { Scope } from "../../datastore/scope.js";
import { messageOf } from "../../errors.js";
import { Key, moveKey } from "../../key/key.js";
import { usageError } from "../exit.js";

/** No key string has a bare colon, so a path is known even without its first slash. */
export function isPath(text: string): boolean {
  return /^\/|^[^%{]+:/.test(text);
}

/** A path such as `/Account:ada/Message:123`, or a key string in any form that the library reads. */
export function parseKey(text: string): Key {
  if (isPath(text)) return Key.parse(text.replace(/^\/?/, "/"));
  try {
    return Key.fromUrlsafe(text);
  } catch (error) {
    throw usageError(`${messageOf(error)} A path is written /Kind:name/Kind:7.`);
  }
}

/** Places a key of any app: the database does not record one, and identity does not depend on it. */
export function keyIn(scope: Scope, text: string): Key {
  const key = parseKey(text);
  return scope.place(moveKey(key, { ...scope.partition, namespace: key.namespace }), "This command");
}
