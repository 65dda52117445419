import { createHash } from "node:crypto";
import { describe } from "../describe.js";
import { DatastoreError } from "../errors.js";
import { Model } from "../model/model.js";
import { bindingOf } from "../schema/binding.js";
import { Refusal } from "./refusal.js";

/**
 * Returns a strong `ETag` for the stored state that an instance was read from or last wrote, with its quotes.
 * Every write changes it, and so does a delete followed by a create, which starts `@Version()` over.
 */
export function etag(entity: Model): string {
  const binding = entity instanceof Model ? bindingOf(entity) : undefined;
  if (binding?.stamp === undefined) {
    throw new DatastoreError(
      "INVALID_ARGUMENT",
      `etag takes a model instance that was loaded or saved, got ${describe(entity)}.`,
    );
  }
  const { key, version, stamp } = binding;
  // Hashed, because the stamp is the time of the write.
  const state = JSON.stringify([key.toString(), String(version), stamp]);
  return `"${createHash("sha256").update(state).digest().toString("base64url", 0, 15)}"`;
}

/** The comparison is the strong one, so a weak tag never matches. Neither does text that is no tag. */
export function checkIfMatch(header: string | undefined, entity: Model): void {
  if (header === undefined || header.trim() === "*") return;
  const tags: readonly string[] = header.match(/(?:W\/)?"[^"]*"/g) ?? [];
  if (!tags.includes(etag(entity)))
    throw new Refusal(412, "CONFLICT", "If-Match does not hold the entity's current ETag. Get it again.");
}
