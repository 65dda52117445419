import { Datastore } from "ancestore";
import { ancestoreClient, openDatastore } from "../ancestore-client.js";
import type { Contender } from "../contender.js";
import { openTracker } from "../tracker/ancestore.js";

export default {
  imports: [import.meta.resolve("ancestore")],
  open: async (path) => ({
    ...ancestoreClient(await openDatastore({ path })),
    // Closing any handle folds the whole log.
    drain: async () => (await Datastore.open({ path })).close(),
  }),
  openTracker,
} satisfies Contender;
