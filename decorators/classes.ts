import { checkOptions } from "../src/arguments.js";
import { placeModel } from "../src/model/define-model.js";
import { declare, invalidModel, type IndexOptions, type KindOptions } from "../src/schema/definition.js";
import { onClass, type ClassDecorator } from "./dialects.js";
import type { IndexDecorator } from "./field-types.js";

/**
 * Makes a class a model. The kind is the class's name unless one is given; give one if a minifier renames classes.
 *
 * - `@Kind() class User extends Model {}`
 * - `@Kind({ name: "Posts", parent: User }) class Post extends Model {}`
 */
export function Kind(nameOrOptions: string | KindOptions = {}): ClassDecorator {
  const options = typeof nameOrOptions === "string" ? { name: nameOrOptions } : nameOrOptions;
  checkOptions("@Kind()", options, ["name", "parent", "cache"], "INVALID_MODEL");
  return onClass((owner, className) => {
    if ("parent" in options && options.parent === undefined) {
      throw invalidModel(
        `The parent of ${className} is undefined. If its class is defined later, write parent: () => Parent.`,
      );
    }
    placeModel(owner, {
      kind: options.name ?? className,
      parent: options.parent,
      cache: options.cache,
      namedByClass: options.name === undefined,
    });
  });
}

/**
 * Stores a subclass in the kind of the model that it extends. It loads as its own class, and can be queried alone. On a
 * subclass of an embedded class, it makes a variant that may take that class's place.
 *
 * - `@Subkind() class Dog extends Animal {}`
 */
export function Subkind(name?: string): ClassDecorator {
  return onClass((owner, className) =>
    placeModel(owner, { subkind: name ?? className, namedByClass: name === undefined }),
  );
}

/**
 * Declares a composite index: first the fields that queries fix with `=` or `in`, then those they sort by, with `-` for
 * descending.
 *
 * - `@Kind() @Index("status", "-score") class Post extends Model { ... }`
 */
export function Index<const Path extends string>(...fields: Path[]): IndexDecorator<Path>;
/**
 * Declares a composite index with options. First come the fields that queries fix with `=` or `in`, then those they
 * sort by, with `-` for descending.
 *
 * - `@Kind() @Index({ ancestor: true }, "-score") class Post extends Model { ... }`
 */
export function Index<const Path extends string>(
  options: IndexOptions,
  ...fields: Path[]
): IndexDecorator<Path>;
export function Index(...parts: (string | IndexOptions)[]): ClassDecorator {
  const [first] = parts;
  const options = typeof first === "object" ? first : {};
  checkOptions("@Index()", options, ["ancestor"], "INVALID_MODEL");
  const fields = parts.slice(first === options ? 1 : 0) as string[];
  return onClass((owner) => declare(owner, { indexes: [{ ...options, fields }] }));
}

/**
 * Declares that no two entities of a kind and namespace may have the same values in all these fields. A null exempts an
 * entity.
 *
 * - `@Kind() @Unique("issue", "page") class Article extends Model { ... }`
 */
export function Unique<const Path extends string>(...fields: Path[]): IndexDecorator<Path> {
  return onClass((owner) => declare(owner, { unique: [fields] }));
}
