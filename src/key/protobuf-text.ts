/**
 * A Datastore v1 `Key` in protobuf's text format, form-encoded, as Java's client and Objectify write it:
 *
 *     partition_id { project_id: "app" } path { kind: "Tag" name: "golang" }
 *
 * Early versions of that client wrote the v1beta2 message, in which three fields have other names.
 */
import { decodeUtf8, pathElement } from "./key-messages.js";
import { invalidKey, type KeyParts, type PathElement } from "./key-parts.js";

const BLOCK = /\s*(partition_id|path|path_element)\s*\{/y;
/** An id has no leading zero, which would make it octal. */
const FIELD = /\s*(\w+):\s*(?:(0|-?[1-9]\d{0,18})(?!\w)|"((?:[^"\\\n]|\\.)*)")/y;
const BLOCK_END = /\s*\}\s*/y;
const ESCAPE = /\\(?:([0-3]?[0-7]{1,2})|x([\da-fA-F]{1,2})|(.))/g;
const ESCAPED: Record<string, string> = { a: "\x07", b: "\b", f: "\f", n: "\n", r: "\r", t: "\t", v: "\v" };

const FIELDS_OF: Record<string, readonly string[]> = {
  partition_id: ["project_id", "namespace_id", "database_id"],
  path: ["kind", "id", "name"],
};

const V1_NAMES = new Map([
  ["dataset_id", "project_id"],
  ["namespace", "namespace_id"],
  ["path_element", "path"],
]);

type Fields = Partial<Record<string, string>>;

export function isKeyText(text: string): boolean {
  return /^(partition_id|path|path_element)[+% {]/.test(text);
}

export function readKeyText(encoded: string): KeyParts {
  let partition: Fields | undefined;
  const path: PathElement[] = [];
  for (const [block, fields] of readBlocks(formDecode(encoded))) {
    const { kind = "", id, name = "" } = fields;
    if (block === "path") path.push(pathElement(kind, id === undefined ? id : BigInt(id), name));
    else if (partition) throw malformed();
    else partition = fields;
  }
  const { project_id: app = "", namespace_id: namespace = "", database_id: database = "" } = partition ?? {};
  return { path, app, namespace, database };
}

/**
 * A web framework may have decoded the string already: wholly, as a query parameter, or all but the pluses,
 * as a route parameter. In the second case a plus within a name may have been a space or a plus.
 */
function formDecode(text: string): string {
  if (!text.includes("{")) return decodeURIComponent(text.replaceAll("+", " "));
  if (!/^\w+\+/.test(text)) return text;
  return text.replace(/"(?:[^"\\]|\\.)*"?|\+/g, (token) => {
    if (token === "+") return " ";
    if (token.includes("+"))
      throw invalidKey("It was partly URL-decoded, so a + in it may stand for a space.");
    return token;
  });
}

function* readBlocks(text: string): Generator<[string, Fields]> {
  let at = 0;
  const take = (pattern: RegExp): RegExpExecArray | null => {
    pattern.lastIndex = at;
    const match = pattern.exec(text);
    if (match) at = pattern.lastIndex;
    return match;
  };
  while (at < text.length) {
    const opening = take(BLOCK)?.[1];
    if (opening === undefined) throw malformed();
    const block = V1_NAMES.get(opening) ?? opening;
    const fields: Fields = {};
    while (!take(BLOCK_END)) {
      const [, written = "", digits, quoted = ""] = take(FIELD) ?? [];
      const name = V1_NAMES.get(written) ?? written;
      if (!FIELDS_OF[block]?.includes(name) || name in fields) throw malformed();
      if ((name === "id") !== (digits !== undefined)) throw malformed();
      fields[name] = digits ?? unescape(quoted);
    }
    yield [block, fields];
  }
}

/** Escapes stand for bytes, and the bytes spell UTF-8. */
function unescape(quoted: string): string {
  if (!quoted.isWellFormed()) throw malformed();
  const bytes = Buffer.from(quoted)
    .toString("latin1")
    .replace(ESCAPE, (_, octal?: string, hex?: string, letter: string = "") => {
      if (octal ?? hex) return String.fromCharCode(octal ? parseInt(octal, 8) : parseInt(hex ?? "", 16));
      const character = `"'\\?`.includes(letter) ? letter : ESCAPED[letter];
      if (character === undefined) throw malformed();
      return character;
    });
  return decodeUtf8(Buffer.from(bytes, "latin1"));
}

function malformed(): Error {
  return invalidKey("It starts as protobuf text, but is cut short or malformed.");
}
