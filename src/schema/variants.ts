/** Subclasses of an embedded class that may take its place. Each is stored with its names, as a model's subkind is. */
import { describe } from "../describe.js";
import { isPlainObject } from "../key/plain-object.js";
import { ancestry, invalidModel, SUBKINDS, type Class } from "./definition.js";

interface Variant {
  /** From the outermost in. */
  readonly names: readonly string[];
  readonly namedByClass: boolean;
}

const variants = new WeakMap<Class, Variant>();

/** For each class, the variants below it by name. */
const descendants = new WeakMap<Class, Map<string, Class>>();

export function declareVariant(owner: Class, name: unknown, namedByClass: boolean): void {
  const bases = ancestry(owner).slice(0, -1);
  if (bases.length === 0)
    throw invalidModel(
      `${owner.name} is a subkind, so it must extend Model through a @Kind(), or extend an embedded class.`,
    );
  if (typeof name !== "string" || name === "" || !name.isWellFormed())
    throw invalidModel(
      `${owner.name || "An anonymous class"} needs a name for its subkind, got ${describe(name)}.`,
    );
  const rival = bases.map((base) => descendants.get(base)?.get(name)).find(Boolean);
  // A class of the same name is this one, evaluated again.
  if (rival && rival.name !== owner.name)
    throw invalidModel(`${rival.name} and ${owner.name} both claim the subkind "${name}". Rename one.`);
  variants.set(owner, {
    names: [...bases.flatMap((base) => variants.get(base)?.names.at(-1) ?? []), name],
    namedByClass,
  });
  for (const base of bases)
    descendants.set(base, (descendants.get(base) ?? new Map<string, Class>()).set(name, owner));
}

/** Undefined unless the class is a variant. */
export function asVariant(owner: Class): Variant | undefined {
  return variants.get(owner);
}

export function variantsOf(base: Class): Class[] {
  return [...(descendants.get(base)?.values() ?? [])];
}

/** The class of this name, if it may stand where `base` is declared. */
function variantNamed(base: Class, name: unknown): Class | undefined {
  return variants.get(base)?.names.at(-1) === name && name !== undefined
    ? base
    : descendants.get(base)?.get(name as string);
}

/** The class that a stored object loads as: its variant, or the nearest one above it that is known. */
export function variantStored(base: Class, stored: Readonly<Record<string, unknown>>): Class {
  const names = descendants.has(base) && stored[SUBKINDS];
  return (
    (Array.isArray(names) ? names.map((name) => variantNamed(base, name)).findLast(Boolean) : undefined) ??
    base
  );
}

/** The class of a value in memory, where a plain object names its variant as JSON does. Undefined if it cannot stand for `base`. */
export function variantHeld(base: Class, value: unknown): Class | undefined {
  if (isPlainObject(value)) {
    const hasVariants = descendants.has(base) || variants.has(base);
    return hasVariants && value[SUBKINDS] !== undefined ? variantNamed(base, value[SUBKINDS]) : base;
  }
  const own = (value as object | null | undefined)?.constructor as Class;
  return own === base || (variants.has(own) && own.prototype instanceof base) ? own : undefined;
}
