/**
 * The readable form of a key: `/Account:ada/Message:123?namespace=acme`.
 * Delimiters, spaces and control characters are percent-encoded, and a name that looks like a number is quoted.
 */
import { invalidKey, type KeyId, type KeyParts, type PathElement } from "./key-parts.js";

const SPECIAL = /[%/:?"\s\p{Cc}\p{Cf}]/gu;
const INTEGER = /^-?\d+$/;
const NAMESPACE = "?namespace=";

export function formatPath({ path, namespace }: KeyParts): string {
  const elements = path.map(([kind, id]) => `/${escape(kind)}${id === undefined ? "" : `:${formatId(id)}`}`);
  return elements.join("") + (namespace && NAMESPACE + escape(namespace));
}

export function parsePath(text: string): KeyParts {
  const [, path, namespace = ""] = /^\/([^?]+)(?:\?namespace=([^?/]+))?$/.exec(text) ?? [];
  if (path === undefined) throw invalidKey("A path looks like /Account:ada/Message:123.");
  return { path: path.split("/").map(parseElement), namespace: unescape(namespace), app: "", database: "" };
}

function formatId(id: KeyId): string {
  if (typeof id !== "string") return String(id);
  return INTEGER.test(id) ? `"${id}"` : escape(id);
}

function parseElement(text: string): PathElement {
  const [kind = "", id, extra] = text.split(":");
  if (extra !== undefined) throw invalidKey("A colon in a kind or a name is written %3A.");
  return [unescape(kind), id === undefined ? id : parseId(id)];
}

function parseId(text: string): KeyId {
  if (!INTEGER.test(text)) return unescape(/^"(.*)"$/s.exec(text)?.[1] ?? text);
  if (/^-?0\d/.test(text))
    throw invalidKey(`An id has no leading zeros. A name is written "${text}", in quotes.`);
  return BigInt(text);
}

function escape(text: string): string {
  return text.replace(SPECIAL, encodeURIComponent);
}

function unescape(text: string): string {
  if (text.includes('"')) throw invalidKey("A quotation mark in a kind or a name is written %22.");
  return decodeURIComponent(text);
}
