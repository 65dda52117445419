/** Writes names and values as GQL. The server and the page share this. */
import { parseKeyPath } from "./key-path.js";
import { open, type Json } from "./values.js";

export const KEYWORDS = (
  "AGGREGATE ANALYZE ANCESTOR AND ARRAY AS ASC AVG BLOB BY CONTAINS COUNT COUNT_UP_TO DATETIME DESC DISTINCT EXPLAIN " +
  "FALSE FROM GEOPOINT GROUP HAS IN IS KEY LIMIT MAX MIN NAMESPACE NEAREST NOT NULL OFFSET ON OR ORDER OVER SEARCH " +
  "SELECT STARTS SUM TO TRUE USING WHERE WITH WITHIN"
).split(" ");

export function gqlName(name: string): string {
  return /^[a-z_]\w*$/i.test(name) && !KEYWORDS.includes(name.toUpperCase()) ? name : quoted(name, "`");
}

/**
 * Returns nothing for a value that GQL cannot spell.
 * @param namespace That of the query, which a key that names none would be taken to be in.
 */
export function gqlValue(json: Json, namespace: string): string | undefined {
  const { type, text } = open(json);
  switch (type) {
    case "string":
      return quoted(text);
    case "number":
    case "double":
      if (text === "NaN") return undefined;
      // Without the fraction, many digits would be read as an int64.
      return text.replace("Infinity", "1e999").replace(/^-?\d{16,}$/, "$&.0");
    case "bigint":
      return text;
    case "boolean":
    case "null":
      return text.toUpperCase();
    case "date":
      return /^\d{4}-/.test(text) ? `DATETIME('${text}')` : undefined;
    case "point":
      return `GEOPOINT(${text})`;
    case "bytes":
      return `BLOB('${text}')`;
    case "key":
      return gqlKey(text, namespace);
    default:
      return undefined;
  }
}

export function gqlKey(key: string, queryNamespace = ""): string {
  const { steps, namespace } = parseKeyPath(key);
  const parts = steps.flatMap(({ kind, id, isName }) => [gqlName(kind), isName ? quoted(id) : id]);
  if (namespace !== queryNamespace) parts.unshift(`NAMESPACE(${quoted(namespace)})`);
  return `KEY(${parts.join(", ")})`;
}

function quoted(text: string, mark = "'"): string {
  const escapes: Record<string, string> = { "\\": "\\\\", [mark]: `\\${mark}`, "\n": "\\n", "\r": "\\r" };
  return mark + text.replace(/[\\'`\n\r]/g, (character) => escapes[character] ?? character) + mark;
}
