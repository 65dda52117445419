/**
 * What class-transformer's decorators say about a class. Its own walk copies undeclared fields and takes a Key apart,
 * so it is asked only which members to take, under what names, and through which transforms.
 */
import type { ClassTransformOptions, TransformationType } from "class-transformer";
// The package's index does not export these two, and would load every decorator besides.
// @ts-expect-error Its types are in another folder.
import * as storageModule from "class-transformer/cjs/storage.js";
// @ts-expect-error Its types are in another folder.
import * as executorModule from "class-transformer/cjs/TransformOperationExecutor.js";
import type { MetadataStorage } from "class-transformer/types/MetadataStorage.js";
import { checkOptions } from "../arguments.js";
import { describe } from "../describe.js";
import { DatastoreError } from "../errors.js";
import { ancestry, type Class } from "../schema/definition.js";

/** The members of class-transformer 0.5's `TransformOperationExecutor` that are relied on. */
export interface Executor {
  readonly transformationType: TransformationType;
  readonly options: ClassTransformOptions;
  transform: (this: Executor, source: unknown, value: unknown, type: unknown, ...rest: unknown[]) => unknown;
  getKeys(owner: Class, object: object, isMap: boolean): string[];
  applyCustomTransformations(
    value: unknown,
    owner: Class,
    member: string,
    object: object,
    direction: TransformationType,
  ): unknown;
}

export const { TransformOperationExecutor } = executorModule as {
  TransformOperationExecutor: {
    new (direction: TransformationType, options: ClassTransformOptions): Executor;
    readonly prototype: Executor;
  };
};
const { defaultMetadataStorage: storage } = storageModule as { defaultMetadataStorage: MetadataStorage };

export const FROM_JSON = 0 as TransformationType;
export const TO_JSON = 1 as TransformationType;

/** The decorators' verdicts for one direction and one set of options. Nothing is cached, since they may run late. */
export class Rules {
  constructor(readonly executor: Executor) {}

  /** @param others The options that the caller takes besides `groups`. */
  static for(direction: TransformationType, what: string, options: unknown, others: string[] = []): Rules {
    checkOptions(what, options, ["groups", ...others]);
    const { groups } = options as { groups?: string[] };
    if (
      groups !== undefined &&
      !(Array.isArray(groups) && groups.every((name) => typeof name === "string"))
    ) {
      throw new DatastoreError(
        "INVALID_ARGUMENT",
        `${what} takes groups as an array of strings, got ${describe(groups)}.`,
      );
    }
    return new Rules(new TransformOperationExecutor(direction, { groups }));
  }

  /** The candidates that are not excluded, followed by the other members that are exposed. */
  shown(owner: Class, candidates: readonly string[]): string[] {
    const closed = isClosed(owner);
    const kept = candidates.filter((member) => !closed || this.exposes(owner, member));
    const shown = this.executor.getKeys(owner, Object.fromEntries(kept.map((member) => [member, 0])), false);
    return [...new Set([...kept.filter((member) => shown.includes(member)), ...shown])];
  }

  /** Not left to `getKeys`, which on the way in forgets the groups and the exclusion of a renamed member. */
  accepts(owner: Class, member: string): boolean {
    if (storage.getExcludedProperties(owner, FROM_JSON).includes(member)) return false;
    if (isClosed(owner) && !this.exposes(owner, member)) return false;
    const needed = storage.findExposeMetadata(owner, member)?.options?.groups;
    return !needed?.length || needed.some((group) => this.executor.options.groups?.includes(group));
  }

  exposes(owner: Class, member: string): boolean {
    return storage.getExposedProperties(owner, this.executor.transformationType).includes(member);
  }

  jsonName(owner: Class, member: string): string {
    if (this.executor.options.ignoreDecorators) return member;
    return storage.findExposeMetadata(owner, member)?.options?.name || member;
  }

  /** The inverse of `jsonName`. */
  memberName(owner: Class, name: string): string {
    return storage.findExposeMetadataByCustomName(owner, name)?.propertyName ?? name;
  }

  transform(owner: Class, member: string, value: unknown, object: object): unknown {
    const { executor } = this;
    return executor.applyCustomTransformations(value, owner, member, object, executor.transformationType);
  }
}

/** `@Exclude()` on a class covers its subclasses here, so that adding a subkind reveals nothing. */
function isClosed(owner: Class): boolean {
  const strategies = ancestry(owner).map((each) => storage.getStrategy(each));
  return strategies.findLast((strategy) => strategy !== "none") === "excludeAll";
}
