/** From the text of a request to checked values. */
import { quote } from "../describe.js";
import { DatastoreError, hasCode } from "../errors.js";
import { normalizeId, type KeyId } from "../key/key-parts.js";
import { Key } from "../key/key.js";
import { makeKey } from "../schema/identity.js";
import type { ModelSchema } from "../schema/schema.js";
import { Refusal } from "./refusal.js";

/** What the requests of Express and Fastify have in common. */
export interface HttpRequest {
  readonly params: unknown;
  readonly query: unknown;
  readonly body?: unknown;
  readonly headers: { readonly "if-match"?: string | undefined };
}

export function ownValue(source: unknown, name: string): unknown {
  return typeof source === "object" && source !== null && Object.hasOwn(source, name)
    ? Reflect.get(source, name)
    : undefined;
}

/** One spelling for each number, so that an entity has one URL. */
const INTEGER = /^-?[1-9]\d{0,18}$/;

/** A complete key that an entity of this model could have. Its namespace and app are still to be checked. */
export function readKey(
  request: HttpRequest,
  from: "params" | "query",
  name: string,
  schema: ModelSchema,
): Key {
  const text = parameterOf(request, from, name);
  try {
    // A parameter that was repeated, or written as name[a]=b, is not a string.
    const key = typeof text === "string" ? Key.fromUrlsafe(text) : undefined;
    if (key?.kind === schema.kind && key.isComplete) {
      makeKey(schema, key.id, key.parent);
      return key;
    }
  } catch (error) {
    if (!hasCode(error, "INVALID_KEY") && !hasCode(error, "MISSING_PARENT")) throw error;
  }
  throw new Refusal(400, "INVALID_KEY", `${quote(name)} must be one key of kind ${quote(schema.kind)}.`);
}

/** An integer id or a name that a key of this kind could have. */
export function readId(
  request: HttpRequest,
  from: "params" | "query",
  name: string,
  kind: string,
  form: "id" | "name",
): KeyId {
  const given = parameterOf(request, from, name);
  // A Fastify schema may have made it a number already.
  const text = Number.isSafeInteger(given) ? String(given) : given;
  try {
    if (typeof text === "string" && form === "name") return normalizeId(kind, text);
    if (typeof text === "string" && INTEGER.test(text)) return normalizeId(kind, BigInt(text));
  } catch (error) {
    if (!hasCode(error, "INVALID_KEY")) throw error;
  }
  const expected = form === "id" ? "one integer id" : "one name";
  throw new Refusal(400, "INVALID_KEY", `${quote(name)} must be ${expected}.`);
}

export function readLimit(request: HttpRequest): number | undefined {
  const given = ownValue(request.query, "limit");
  if (given === undefined) return undefined;
  // A Fastify schema may have made it a number already.
  const text = typeof given === "number" ? String(given) : given;
  if (typeof text === "string" && /^\d+$/.test(text) && Number(text) > 0) return Number(text);
  throw new Refusal(400, "INVALID_QUERY", `"limit" must be one whole number of at least 1.`);
}

export function readCursor(request: HttpRequest): string | undefined {
  const given = ownValue(request.query, "cursor");
  if (given === undefined || typeof given === "string") return given;
  throw new Refusal(400, "INVALID_CURSOR", `"cursor" must be one string.`);
}

function parameterOf(request: HttpRequest, from: "params" | "query", name: string): unknown {
  const given = ownValue(request[from], name);
  if (given !== undefined || from === "query") return given;
  throw new DatastoreError(
    "INVALID_ARGUMENT",
    `This route has no parameter ${quote(name)}. For one in the query string, pass { from: "query" }.`,
  );
}
