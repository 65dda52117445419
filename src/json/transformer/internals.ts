/** The parts of class-transformer that its index does not export, from the copy that ancestore depends on. */
import type { ClassTransformOptions, TransformationType } from "class-transformer";
// @ts-expect-error Its types are in another folder.
import * as storageModule from "class-transformer/cjs/storage.js";
// @ts-expect-error Its types are in another folder.
import * as executorModule from "class-transformer/cjs/TransformOperationExecutor.js";
import type { MetadataStorage } from "class-transformer/types/MetadataStorage.js";
import type { Class } from "../../schema/definition.js";

/** The members of class-transformer 0.5's `TransformOperationExecutor` that are relied on. */
export interface Executor {
  readonly transformationType: TransformationType;
  readonly options: ClassTransformOptions;
  transform: (this: Executor, source: unknown, value: unknown, type: unknown, ...rest: unknown[]) => unknown;
  getKeys: (this: Executor, owner: Class | undefined, object: object, isMap: boolean) => string[];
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
export const { defaultMetadataStorage: storage } = storageModule as {
  defaultMetadataStorage: MetadataStorage;
};
