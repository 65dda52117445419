import { describe } from "../describe.js";
import { messageOf } from "../errors.js";
import { Key } from "../key/key.js";
import { invalidQuery } from "../query/query-spec.js";
import type { ValueType } from "../schema/value-type.js";

/** The stored form of a value that a property is compared with. One of another type would quietly match nothing. */
export function storedOperand(label: string, type: ValueType, operand: unknown): unknown {
  if (operand === null || operand === undefined || type.sort === "any" || type.sort === "array")
    return operand;
  if (type.sort === "embedded")
    throw invalidQuery(`${label} is an embedded object. Use a dotted path to compare a value inside it.`);
  const refuse = (expected: string): Error =>
    invalidQuery(
      `${label} is ${expected}, so it cannot be compared with ${operand instanceof Key ? operand.toString() : describe(operand)}.`,
    );
  if (type.sort === "scalar") {
    const numeric =
      (type.name === "number" || type.name === "bigint") &&
      (typeof operand === "number" || typeof operand === "bigint");
    if (!numeric && !type.accepts(operand)) throw refuse(type.label);
    return operand;
  }
  if (type.isCollection) return operand;
  if (type.class && !(operand instanceof type.class)) throw refuse(`a ${type.class.name}`);
  let stored: unknown;
  try {
    stored = type.toStored(operand);
  } catch (error) {
    throw refuse(`converted (${messageOf(error)})`);
  }
  if (stored === undefined) throw refuse("converted");
  return stored;
}
