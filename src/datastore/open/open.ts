import { cacheSettings } from "../../cache/cache-options.js";
import { CacheThrough } from "../../cache/cache-through.js";
import { checkPartition } from "../../key/key.js";
import { Registry } from "../../model/registry.js";
import { Queues } from "../../queues.js";
import { configureChanges } from "../../store/changes/log.js";
import { Store } from "../../store/store.js";
import { WatchPoll } from "../../store/watches/poll.js";
import { Ambient } from "../ambient.js";
import { checkRetention } from "../live/changes.js";
import { Transaction } from "../handle.js";
import { Scope } from "../scope.js";
import { startSweeping } from "../sweeper.js";
import { report } from "../unheard-errors.js";
import { adoptModels } from "./adopt-models.js";
import { checkOpenOptions, engineFor, timeSource, type OpenOptions } from "./options.js";

/** Checks every option and model before it touches the engine, so that a mistake creates nothing. */
export async function openDatabase<Db>(
  options: OpenOptions<Db>,
  handleOn: (scope: Scope) => Db,
): Promise<Db> {
  checkOpenOptions(options);
  const { readOnly = false, strict = false, strictModels = false, sweepEvery = 60_000 } = options;
  const { outerHandle = strictModels ? "refuse" : "separate" } = options;
  const registry = new Registry(options.models ?? [], strictModels);
  const { app } = checkPartition({ app: options.app });
  const settings = options.cache ? cacheSettings(options.cache) : undefined;
  // Only `false` erases the log, and no other value that happens to be falsy.
  const retention =
    options.changes === undefined || options.changes === false ? undefined : checkRetention(options.changes);

  let cache: CacheThrough | undefined;
  const store = await Store.open({
    engine: engineFor(options),
    readOnly,
    now: timeSource(options.clock),
    cache: settings && ((connection, id) => (cache = new CacheThrough(connection, id, settings))),
  });
  const scope = new Scope({
    store,
    registry,
    app,
    strict,
    cache,
    outerHandle,
    enclosing: new Ambient(),
    writeOrder: new Queues(),
    poll: new WatchPoll(
      store,
      (error) => void report(options.onError, "Watches cannot read, and will keep trying", error),
    ),
    onError: options.onError,
    handleOn: (inner) => Transaction.on(inner),
  });
  const db = handleOn(scope);
  const migrations = (options.migrations ?? []).map((step) => ({ name: step.name, run: () => step.run(db) }));
  try {
    if (options.changes !== undefined && !readOnly) await configureChanges(store, retention);
    await adoptModels(store, registry, migrations, options.onIndexProgress);
  } catch (error) {
    await store.close();
    throw error;
  }
  if (sweepEvery !== false && !readOnly) store.onClose(startSweeping(scope, sweepEvery));
  return db;
}
