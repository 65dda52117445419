/**
 * What class-transformer's decorators say about a class. Its own walk copies undeclared fields and takes a Key apart,
 * so it is asked only which members to take, under what names, and through which transforms.
 */
import type { TransformationType } from "class-transformer";
import { checkOptions } from "../arguments.js";
import { describe } from "../describe.js";
import { DatastoreError } from "../errors.js";
import { ancestry, type Class } from "../schema/definition.js";
import { storage, TransformOperationExecutor, type Executor } from "./transformer/internals.js";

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

  /**
   * A `toPlainOnly` name leaves the input under the member's own. As in class-transformer, a body may still use the
   * other, so that a client can send back what it received, and a `toClassOnly` name holds in the output too.
   */
  jsonName(owner: Class, member: string, body?: object): string {
    const { options, transformationType } = this.executor;
    if (options.ignoreDecorators) return member;
    const name = storage.findExposeMetadata(owner, member)?.options?.name;
    if (!name) return member;
    if (transformationType !== FROM_JSON || this.exposes(owner, member)) return name;
    return body && Object.hasOwn(body, name) && !Object.hasOwn(body, member) ? name : member;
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
