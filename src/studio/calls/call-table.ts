import { messageOf } from "../../errors.js";
import { DatastoreError } from "../../index.js";
import type { Failure, Name } from "../protocol.js";
import { changes } from "./changes.js";
import type { Call, Context } from "./context.js";
import { entity, remove, resolve, save } from "./entities.js";
import { counts, indexes, outline, properties, sizes } from "./overview.js";
import { query } from "./query.js";
import { children, previewDelete, referrers } from "./relatives.js";

const CALLS: { readonly [N in Name]: Call<N> } = {
  outline,
  counts,
  sizes,
  indexes,
  properties,
  query,
  resolve,
  entity,
  children,
  referrers,
  save,
  previewDelete,
  delete: remove,
  changes,
};

export function isCall(name: string): name is Name {
  return Object.hasOwn(CALLS, name);
}

export async function* answersTo(name: Name, context: Context, args: object): AsyncGenerator<unknown> {
  const answer = CALLS[name](context, args as never);
  if (answer instanceof Promise) yield await answer;
  else yield* answer;
}

/** A model's hook may throw anything. */
export function failureOf(error: unknown): Failure {
  if (!(error instanceof DatastoreError)) return { message: messageOf(error) };
  const { message, code, position } = error;
  return { message, code, position };
}
