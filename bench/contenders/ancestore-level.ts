import { level } from "ancestore/level";
import { ancestoreClient, openDatastore } from "../ancestore-client.js";
import type { Contender } from "../contender.js";

export default {
  imports: ["ancestore", "ancestore/level", "classic-level"].map((name) => import.meta.resolve(name)),
  open: async (path) => ancestoreClient(await openDatastore({ engine: level({ path }) })),
} satisfies Contender;
