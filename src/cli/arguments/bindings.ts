import { hasCode } from "../../errors.js";
import { TokenReader } from "../../gql/token-reader.js";
import { GqlSource } from "../../gql/tokens.js";
import { ValueParser } from "../../gql/values.js";
import { usageError } from "../exit.js";

/** Splits `name=value`. The name may have its `@`. */
export function splitBinding(text: string): [name: string, value: string] {
  const [, name, value] = /^@?([\w$\u0080-\uffff]+)\s*=(.*)$/s.exec(text) ?? [];
  if (name === undefined) throw usageError(`A binding is written name=value, or 1=value, got "${text}".`);
  return [name, value!];
}

/** Reads `name=value`, in which the value is one GQL literal or a list of them. */
export function parseBinding(text: string, namespace: string | undefined): [name: string, value: unknown] {
  const [name, literal] = splitBinding(text);
  try {
    const reader = new TokenReader(new GqlSource([literal]));
    const value = new ValueParser(reader, { namespace }).operand();
    if (reader.next.type !== "end") throw reader.expected("the end of the value");
    return [name, value];
  } catch (error) {
    if (!hasCode(error, "INVALID_QUERY")) throw error;
    throw usageError(`@${name} needs a GQL value. Put text in quotes, or use --text.\n${error.message}`);
  }
}
