/**
 * Finds every copy of class-transformer in the process. Each has its own decorators and its own walk, so one that was
 * left alone would show hidden fields, and its `@Exclude` would mean nothing to `toJSON`.
 */
import Module from "node:module";
import * as entryPoint from "class-transformer";
import { messageOf } from "../../errors.js";
import { shareDecorators } from "./decorator-tables.js";
import { storage, TransformOperationExecutor, type Executor } from "./internals.js";
import { executorBehind, tablesBehind, type PublicApi } from "./probes.js";

/** Gets the prototype of a copy's executor. */
type Listener = (prototype: Executor) => void;

const EXECUTOR_FILE = /[\\/]TransformOperationExecutor\.js$/;
const BUNDLE_FILE = /[\\/]class-transformer\.umd(\.min)?\.js$/;

/** Calls `listener` once for each copy, now or when it is loaded. Its decorators are shared with ancestore's copy. */
export function onEachCopy(listener: Listener): void {
  const seen = new Set<Executor>();
  const adopt = (prototype: Executor, tables: () => object): void => {
    if (seen.has(prototype)) return;
    seen.add(prototype);
    listener(prototype);
    shareDecorators(tables());
  };
  const adoptApi = (api: PublicApi): void => adopt(executorBehind(api), () => tablesBehind(api));

  adopt(TransformOperationExecutor.prototype, () => storage);
  // A bundler may resolve the package's name to an ES module build, as it does for the application.
  warnOnFailure("this bundle", () => adoptApi(entryPoint));
  onEachModule((filename, module) => {
    if (BUNDLE_FILE.test(filename)) warnOnFailure(filename, () => adoptApi(module.exports as PublicApi));
    if (!EXECUTOR_FILE.test(filename)) return;
    warnOnFailure(filename, () => {
      const exported = module.exports as { TransformOperationExecutor: typeof TransformOperationExecutor };
      const tables = (): object =>
        (Module.createRequire(filename)("./storage") as { defaultMetadataStorage: object })
          .defaultMetadataStorage;
      adopt(exported.TransformOperationExecutor.prototype, tables);
    });
  });
}

/** Visits the CommonJS modules that have been loaded, and from now on each as it is. */
function onEachModule(visit: (filename: string, module: NodeJS.Module) => void): void {
  // The cache is the same from any path, and `import.meta.url` does not survive every bundler.
  for (const [filename, module] of Object.entries(Module.createRequire("/").cache))
    if (module?.loaded) visit(filename, module);
  const prototype = Module.prototype as {
    load?: (this: NodeJS.Module, filename: string, ...rest: unknown[]) => unknown;
  };
  const { load } = prototype;
  if (!load) return;
  prototype.load = function (filename, ...rest) {
    const result = load.call(this, filename, ...rest);
    visit(filename, this);
    return result;
  };
}

function warnOnFailure(place: string, work: () => void): void {
  try {
    work();
  } catch (error) {
    process.emitWarning(
      `ancestore cannot work with the second copy of class-transformer in ${place}: ${messageOf(error)} ` +
        "Its instanceToPlain may show hidden fields, and toJSON may miss its decorators. " +
        'Keep one copy of version 0.5; "npm ls class-transformer" lists them.',
    );
  }
}
