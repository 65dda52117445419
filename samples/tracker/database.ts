import { Datastore, type DatastoreOptions } from "ancestore";
import { Issue, models } from "./models.js";

/** The tests open with these too. `strict` refuses a query that lacks its index, so none is slow by surprise. */
export const settings = { models, strict: true, strictModels: true };

export function openTracker(place: Pick<DatastoreOptions, "path" | "engine">): Promise<Datastore> {
  return Datastore.open({
    ...place,
    ...settings,
    migrations: [{ name: "status replaces done", run: addStatus }],
  });
}

/** Issues once had a flag, `done`. */
function addStatus(db: Datastore): Promise<number> {
  return db.migrate(
    Issue,
    (issue, undeclared) => {
      if (undeclared.done === true) issue.status = "closed";
      delete undeclared.done;
    },
    { keepUpdatedAt: true },
  );
}
