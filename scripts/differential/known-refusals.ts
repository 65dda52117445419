/** Requests that only one side refuses. The names are as in known-results.ts. */
import type { Outcome } from "./pair.js";
import { entityText } from "./text.js";

interface Rule {
  readonly name: string;
  readonly applies: (outcome: Outcome) => boolean;
}

/** The emulator's own words are the narrowest test of why it refused. */
function onlyTheyRefuse(name: string, words: RegExp): Rule {
  return { name, applies: ({ ours, theirs }) => ours.status === "OK" && words.test(theirs.message) };
}

export const REFUSALS: readonly Rule[] = [
  onlyTheyRefuse(
    "deliberate: Datastore's limits on IN, OR and inequalities do not hold",
    /'NOT_IN' cannot be used in the same query|Only a single 'NOT_EQUAL' or 'NOT_IN'/,
  ),
  {
    name: "deliberate: distinct_on with __key__ is UNIMPLEMENTED",
    applies: ({ ours }) =>
      ours.status === "UNIMPLEMENTED" && ours.message.includes("distinct_on with __key__"),
  },
  onlyTheyRefuse("emulator: it refuses a cursor of its own", /index data should not include primary key/),
  onlyTheyRefuse("emulator: no __kind__ or __namespace__", /(Kind|Namespace) queries are not supported/),
  {
    name: "deliberate: a commit outside a transaction is atomic",
    applies: ({ entities, probe, ours, theirs }) =>
      probe.type === "commit" &&
      !probe.transactional &&
      probe.mutations.length > 1 &&
      ["ALREADY_EXISTS", "NOT_FOUND"].includes(ours.status) &&
      ours.status === theirs.status &&
      ours.rows.every((row) => entities.map(entityText).includes(entityText(row))),
  },
  onlyTheyRefuse(
    "deliberate: a property with an equality may be projected or distinct",
    /Cannot use (projection|group by) on a property with an equality filter/,
  ),
  onlyTheyRefuse(
    "deliberate: a keys-only query may be summed",
    /Aggregation over non-key properties is not supported for base query that only returns keys/,
  ),
  onlyTheyRefuse(
    "deliberate: a sort on a property that a filter fixes is ignored",
    /All group by properties must be ordered before/,
  ),
  {
    name: "deliberate: a query with no kind can use only the key",
    applies: ({ ours, theirs }) =>
      theirs.status === "OK" && ours.message.includes("no kind can use only the key"),
  },
];
