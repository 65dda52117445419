import { quote } from "../../describe.js";
import { DEFAULT_APP, type Key } from "../../key/key.js";

/** Embedded objects can each bring new paths, which must fill neither the memory nor the screen. */
const MAX_NOTES = 20;

/** Tells, once each, of what Datastore will see otherwise than the database does. */
export class ExportNotes {
  readonly #told = new Set<string>();
  #hasToldOfProject = false;

  constructor(private readonly onNote: (note: string) => void = () => {}) {}

  tooLong(key: Key, path: string): void {
    const property = `${key.kind}.${path}`;
    if (this.#told.has(property) || this.#told.size >= MAX_NOTES) return;
    this.#told.add(property);
    this.onNote(
      `Datastore indexes at most 1,500 bytes, so longer values of ${property} are excluded from its indexes. The first is in ${key.toString()}.`,
    );
  }

  /** Google's import moves only indexed keys into the project that it imports to. */
  keyOf(project: string): void {
    if (project !== DEFAULT_APP || this.#hasToldOfProject) return;
    this.#hasToldOfProject = true;
    this.onNote(
      `Keys within values name the project ${quote(project)}, and Datastore may leave them so. If the export is for Datastore, make it with the app set to your project's id.`,
    );
  }
}
