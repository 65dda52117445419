/** Gives each row the key that its id column names. */
import { quote } from "../../describe.js";
import type { KeyId } from "../../key/key-parts.js";
import { Key, moveKey } from "../../key/key.js";
import { badFile } from "../faults.js";
import type { Held } from "./held-types.js";
import type { TableOptions } from "./table.js";

export function keyOf(column: string, id: unknown, { kind, namespace, spell }: TableOptions): Key {
  if (id === null || id === "") throw badFile(`The id ${quote(column)} is empty.`);
  if (id instanceof Key) {
    if (id.kind !== kind || !id.isComplete)
      throw badFile(`${id.toString()} is not a complete key of kind ${kind}.`);
    if (namespace !== undefined && id.namespace !== "" && id.namespace !== namespace)
      throw badFile(`${id.toString()} is outside the namespace ${quote(namespace)}.`);
    const { app, database } = Key.of(kind);
    return moveKey(id, { namespace: id.namespace || (namespace ?? ""), app, database });
  }
  if (id === 0)
    throw badFile(
      `An id cannot be the number 0. To use the ids as names, pass ${spell("id", `${column}:string`)}.`,
    );
  return Key.of(kind, id as KeyId, { namespace: namespace ?? "" });
}

/**
 * The ids that a cell may mean in a kind that has entities, the likeliest first. There are two only for
 * an integer in a kind that has both numbers and names, and then the one that is stored is meant.
 *
 * @param alone What the cell would be in an empty kind.
 */
export function idsFor(cell: unknown, alone: unknown, held: Held["ids"]): unknown[] {
  const isScalar = typeof cell === "string" || typeof cell === "bigint" || Number.isSafeInteger(cell);
  if (!isScalar || alone === null) return [alone];
  const name = String(cell);
  const number = typeof alone === "string" ? integerOf(alone) : alone;
  if (!held.numbers || !number) return [name];
  if (!held.names) return [number];
  return typeof alone === "string" ? [name, number] : [number, name];
}

/** Only where nothing is lost, so `007` stays a name. */
function integerOf(text: string): bigint | undefined {
  if (!/^-?[1-9]\d{0,18}$/.test(text)) return undefined;
  return BigInt.asIntN(64, BigInt(text)) === BigInt(text) ? BigInt(text) : undefined;
}
