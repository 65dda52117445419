/** PostgreSQL's binary strings, as `pg` carries them. */
import { fromByteString, type ByteString } from "../../codec/byte-string.js";

const BYTEA = 17;

/** Independent of the parsers that the application has set, and of the server's `bytea_output`. */
export const TYPES = { getTypeParser: (type: number) => (type === BYTEA ? parseBytea : String) };

/** A `bytea[]` in the binary format, which `pg` passes through. As text it would be hex, and twice the size. */
export function byteaArray(items: readonly (ByteString | Uint8Array)[]): Buffer {
  const header = [1, 0, BYTEA, items.length, 1]; // dimensions, has nulls, element type, length, lower bound
  const bytes = Buffer.allocUnsafe(items.reduce((size, { length }) => size + 4 + length, 4 * header.length));
  let at = header.reduce((offset, field) => bytes.writeInt32BE(field, offset), 0);
  for (const item of items) {
    at = bytes.writeInt32BE(item.length, at);
    if (typeof item === "string") bytes.write(item, at, "latin1");
    else bytes.set(item, at);
    at += item.length;
  }
  return bytes;
}

function parseBytea(text: string): Buffer {
  if (text.startsWith("\\x")) return Buffer.from(text.slice(2), "hex");
  return fromByteString(
    text.replace(/\\(\\|[0-7]{3})/g, (_, code: string) =>
      code === "\\" ? code : String.fromCharCode(parseInt(code, 8)),
    ),
  );
}
