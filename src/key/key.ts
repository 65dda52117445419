import { checkOptions } from "../arguments.js";
import { describe, quote } from "../describe.js";
import { DatastoreError } from "../errors.js";
import { limitExceeded, LIMITS } from "../limits.js";
import {
  checkText,
  compareIds,
  compareText,
  elementSize,
  invalidKey,
  normalizeId,
  textSize,
  type KeyId,
  type KeyParts,
  type PathElement,
} from "./key-parts.js";
import { formatPath, parsePath } from "./path-text.js";
import { isPlainObject } from "./plain-object.js";
import { readUrlsafe, writeUrlsafe } from "./urlsafe.js";

/** The app of a key that names none. Every database accepts it. */
export const DEFAULT_APP = "local";

/** Where a model class tells this layer its kind. */
export const KIND = Symbol("kind");

/**
 * What may follow the path in `Key.of`.
 * @inline
 */
export interface KeyOptions {
  /** The default is `""`. */
  readonly namespace?: string;
  /** It is carried for key strings, and is not part of identity. The default is `local`. */
  readonly app?: string;
  /** It is carried as `app` is. The default is `""`. */
  readonly database?: string;
}

/** All of a key but its path. */
export type Partition = Required<KeyOptions>;

const DEFAULT_PARTITION: Partition = { namespace: "", app: DEFAULT_APP, database: "" };

/** Keeps every valid key's strings short enough to be read back. */
const MAX_APP_LENGTH = 200;

/** The longest valid key fits, even as form-encoded text in which one byte can take six characters. */
const MAX_TEXT_LENGTH = 32_768;

/** Builds a key from parts known to be valid, such as those of a stored row. */
export let trustedKey: (
  partition: Partition,
  parent: Key | undefined,
  kind: string,
  id: KeyId | undefined,
) => Key<never>;

/** The model class that made a key, if one did. It serves only to explain errors, and is no part of identity. */
export let makerOf: (key: Key) => object | undefined;
export let madeBy: <K extends Key>(model: object, key: K) => K;

declare const entityType: unique symbol;

/**
 * The immutable identity of an entity: a namespace and a path of kinds and ids.
 * `T` is the class of the entity that it names.
 */
export class Key<T = unknown> {
  /**
   * Only the compiler sees it. It makes keys of different models different types.
   * @hidden
   */
  declare readonly [entityType]?: T;

  // Identity is held in plain fields, where `toEqual` and `deepStrictEqual` can see it.
  /** The kind of the last element of the path. */
  readonly kind: string;
  /** The id of the last element of the path, or `undefined` in an incomplete key. */
  readonly id: KeyId | undefined;
  /** The key one level up, or `undefined` for a root. */
  readonly parent: Key | undefined;
  /** The default namespace is `""`. */
  readonly namespace: string;
  readonly #partition: Partition;
  #maker: object | undefined;

  private constructor(partition: Partition, parent: Key | undefined, kind: string, id: KeyId | undefined) {
    this.kind = kind;
    this.id = id;
    this.parent = parent;
    this.namespace = partition.namespace;
    this.#partition = partition;
    Object.freeze(this);
  }

  static {
    trustedKey = (partition, parent, kind, id) => new Key(partition, parent, kind, id);
    makerOf = (key) => key.#maker;
    madeBy = (model, key) => ((key.#maker = model), key);
  }

  /**
   * Makes a key from kinds and ids, root first. A last kind with no id makes an incomplete key. Options may follow.
   *
   * @example
   * Key.of("Account", "ada", "Message", 123);
   * Key.of("Account", "ada", { namespace: "acme" });
   */
  static of<T = unknown>(...parts: [kind: string, ...rest: (KeyId | KeyOptions)[]]): Key<T> {
    const last = parts.at(-1);
    // Any other object, such as a Date, is a mistaken id. Taken for options, it would leave the key incomplete.
    const options = isPlainObject(last) ? last : undefined;
    const length = parts.length - (options ? 1 : 0);
    const partition = options ? checkPartition(options) : DEFAULT_PARTITION;
    let key: Key<never> | undefined;
    for (let i = 0; i < length; i += 2) {
      const kind = checkText("A kind", parts[i]);
      key = Key.#extend(partition, key, kind, i + 1 < length ? normalizeId(kind, parts[i + 1]) : undefined);
    }
    return checkWhole(key);
  }

  /**
   * Reads a key string written by ancestore or by one of Google's Datastore libraries. With a model, a key of another
   * kind is refused. Anyone can forge a key string, so check access to the entity that it names.
   *
   * @example
   * const post = await db.get(Key.fromUrlsafe(text, Post));
   */
  static fromUrlsafe<T = unknown>(text: string, model?: abstract new () => T): Key<T> {
    const key = Key.#read(text, readUrlsafe);
    if (model === undefined) return key;
    const kind = (model as { [KIND]?: string } | null)?.[KIND];
    if (kind === undefined) {
      throw new DatastoreError(
        "INVALID_MODEL",
        `Key.fromUrlsafe takes a model class, got ${describe(model)}.`,
      );
    }
    if (key.kind !== kind) throw invalidKey(`Expected a key of kind ${quote(kind)}, got ${key.toString()}.`);
    return madeBy(model, key);
  }

  /** Reads the form that `toString` writes, such as `/Account:ada/Message:123`. */
  static parse<T = unknown>(text: string): Key<T> {
    return Key.#read(text, parsePath);
  }

  /** Compares two keys, for `sort`: by namespace, then by path. A parent comes directly before its descendants. */
  static compare(this: void, a: Key, b: Key): number {
    if (a.namespace !== b.namespace) return compareText(a.namespace, b.namespace);
    const [left, right] = [a.path, b.path];
    for (const [depth, [kind, id]] of left.entries()) {
      const other = right[depth];
      if (!other) return 1;
      const order = compareText(kind, other[0]) || compareIds(id, other[1]);
      if (order !== 0) return order;
    }
    return left.length < right.length ? -1 : 0;
  }

  /** The app that the key carries, so that a key string re-encodes as it came. It is not part of identity. */
  get app(): string {
    return this.#partition.app;
  }

  /** The database name that the key carries, or `""`. Like `app`, it is not part of identity. */
  get database(): string {
    return this.#partition.database;
  }

  /** Whether the key has an id. Writing an entity with an incomplete key allocates one. */
  get isComplete(): boolean {
    return this.id !== undefined;
  }

  /** The topmost key of the path, which may be this one. */
  get root(): Key {
    return this.parent?.root ?? this;
  }

  /** The `[kind, id]` pairs from the root down. */
  get path(): PathElement[] {
    const path = this.parent?.path ?? [];
    path.push([this.kind, this.id]);
    return path;
  }

  /** Makes a key directly under this one, in its namespace. With no id it is incomplete. */
  child<C = unknown>(kind: string, id?: KeyId): Key<C> {
    return checkSize(Key.#extend(this.#partition, this, kind, id));
  }

  /** Tells whether two keys have the same namespace and path. `app` and `database` are ignored. */
  equals(other: Key | null | undefined): boolean {
    if (!(other instanceof Key) || this.id !== other.id || this.kind !== other.kind) return false;
    return this.parent
      ? this.parent.equals(other.parent)
      : !other.parent && this.namespace === other.namespace;
  }

  /** Tells whether `other` is under this key, at any depth. A key is not its own ancestor. */
  isAncestorOf(other: Key): boolean {
    return other.parent !== undefined && (this.equals(other.parent) || this.isAncestorOf(other.parent));
  }

  /** Tells whether this key is under `other`, at any depth. A key is not its own descendant. */
  isDescendantOf(other: Key): boolean {
    return other.isAncestorOf(this);
  }

  /**
   * Returns the key as a string for a URL, which {@link Key.fromUrlsafe} reads back. It is App Engine's `Reference`
   * message in base64url, byte for byte as Google's libraries write it, and is neither secret nor signed.
   */
  urlsafe(): string {
    return writeUrlsafe(this);
  }

  /** Returns the readable form, such as `/Account:ada/Message:123`, which {@link Key.parse} reads back. */
  toString(): string {
    return formatPath(this);
  }

  /** Returns the string of {@link Key.urlsafe}, which is how a key appears in JSON. */
  toJSON(): string {
    return this.urlsafe();
  }

  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return `Key(${this.toString()})`;
  }

  /** Whatever is wrong with a string, its size included, makes it an invalid key. */
  static #read(text: string, parse: (text: string) => KeyParts): Key<never> {
    if (typeof text !== "string") throw invalidKey(`Expected a key string, got ${describe(text)}.`);
    try {
      if (text.length > MAX_TEXT_LENGTH) throw invalidKey("It is longer than any key.");
      const { path, namespace, app, database } = parse(text);
      const partition = checkPartition({ namespace, app, database });
      let key: Key<never> | undefined;
      for (const [kind, id] of path) key = Key.#extend(partition, key, kind, id);
      return checkWhole(key);
    } catch (error) {
      const reason = error instanceof DatastoreError ? error.message : "It is cut short or malformed.";
      throw invalidKey(`${quote(text)} is not a key. ${reason}`, error);
    }
  }

  static #extend(partition: Partition, parent: Key | undefined, kind: string, id: unknown): Key<never> {
    if (checkText("A kind", kind) === "") throw invalidKey("A kind cannot be empty.");
    if (parent?.isComplete === false) {
      throw invalidKey(`A ${parent.kind} key with no id cannot be the parent of a ${kind} key.`);
    }
    return new Key(partition, parent, kind, id === undefined ? id : normalizeId(kind, id));
  }
}

/** A key with no parent, of a kind that is known to be valid. */
export function rootKey(kind: string, id: unknown): Key<never> {
  return checkSize(
    trustedKey(DEFAULT_PARTITION, undefined, kind, id === undefined ? id : normalizeId(kind, id)),
  );
}

/** The same path in another partition. */
export function moveKey<T>(key: Key<T>, partition: Partition): Key<T> {
  const move = (from: Key): Key<never> =>
    trustedKey(partition, from.parent && move(from.parent), from.kind, from.id);
  return partition.namespace === key.namespace ? move(key) : checkSize(move(key));
}

/** Whether a key is this ancestor or one of its descendants. */
export function isWithin(key: Key, ancestor: Key): boolean {
  return ancestor.equals(key) || ancestor.isAncestorOf(key);
}

/** Puts a key that has no namespace in that of a partition. */
export function inNamespace<T>(key: Key<T>, partition: Partition): Key<T> {
  return key.namespace === "" && partition.namespace !== "" ? moveKey(key, partition) : key;
}

/** The same parent and kind with another id. */
export function withId<T>(key: Key<T>, id: number): Key<T> {
  const { namespace, app, database } = key;
  return checkSize(trustedKey({ namespace, app, database }, key.parent, key.kind, id));
}

export function checkPartition(options: KeyOptions): Partition {
  checkOptions("Key.of", options, ["namespace", "app", "database"], "INVALID_KEY");
  const namespace = checkText("A namespace", options.namespace ?? "");
  const app = checkText("An app", options.app ?? "") || DEFAULT_APP;
  const database = checkText("A database", options.database ?? "");
  if (app.length > MAX_APP_LENGTH || database.length > MAX_APP_LENGTH) {
    throw invalidKey(`The name of an app or a database can have at most ${MAX_APP_LENGTH} characters.`);
  }
  return { namespace, app, database };
}

function checkWhole(key: Key<never> | undefined): Key<never> {
  if (!key) throw invalidKey("A key needs at least a kind.");
  return checkSize(key);
}

function checkSize<K extends Key>(key: K): K {
  let size = textSize(key.namespace);
  let depth = 0;
  for (let step: Key | undefined = key; step; step = step.parent, depth++)
    size += elementSize(step.kind, step.id);
  if (depth > LIMITS.pathDepth) {
    throw limitExceeded(
      `The key of kind ${quote(key.kind)} is too deep`,
      depth,
      "elements",
      LIMITS.pathDepth,
    );
  }
  if (size > LIMITS.keyBytes) {
    throw limitExceeded(`The key of kind ${quote(key.kind)} is too long`, size, "bytes", LIMITS.keyBytes);
  }
  return key;
}
