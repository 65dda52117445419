import { quote } from "../describe.js";
import { DatastoreError, type ErrorCode } from "../errors.js";

/** Where a row starts. The rows of a JSON array may share a line, so they are also counted. */
export interface Place {
  readonly line: number;
  readonly item?: number | undefined;
  /** Names a place in files that have no lines. `line` then counts the entities. */
  readonly origin?: (() => string) | undefined;
}

const MAX_LISTED = 10;

/** A fault after which the rest of the file cannot be read. */
export function badFile(message: string, line?: number): DatastoreError {
  return new DatastoreError("INVALID_VALUE", line === undefined ? message : `Line ${line}: ${message}`);
}

export function outsideNamespace(key: string, namespace: string): DatastoreError {
  return badFile(
    `${key} is outside the namespace ${quote(namespace)}. An export keeps its namespaces, so import it without naming one.`,
  );
}

/** Gathers bad rows, so that one run reports several. */
export class Faults {
  readonly #listed: { readonly line: number; readonly text: string }[] = [];
  #count = 0;
  #code: ErrorCode | undefined;

  add({ line, item, origin }: Place, message: string, code: ErrorCode = "INVALID_VALUE"): void {
    this.#code ??= code;
    if (this.#count++ >= MAX_LISTED) return;
    const where = origin?.() ?? `Line ${line}${item === undefined ? "" : `, item ${item}`}`;
    this.#listed.push({ line, text: `${where}: ${message}` });
  }

  /** Returns nothing if `work` refuses the row. */
  attempt<T>(place: Place, work: () => T): T | undefined {
    try {
      return work();
    } catch (error) {
      if (!(error instanceof DatastoreError)) throw error;
      this.add(place, error.message, error.code);
      return undefined;
    }
  }

  throwIfAny(): void {
    if (!this.#code) return;
    const lines = this.#listed.sort((a, b) => a.line - b.line).map(({ text }) => text);
    if (this.#count > lines.length)
      lines.push(`And ${(this.#count - lines.length).toLocaleString("en-US")} more.`);
    throw new DatastoreError(this.#code, lines.join("\n"));
  }
}
