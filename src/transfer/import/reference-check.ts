/** The part of a dry run that makes sure that no reference will dangle once the whole file is written. */
import { prefixRange, type ByteString } from "../../codec/byte-string.js";
import { decodeRecord } from "../../codec/record.js";
import { entityPrefix, entityRow, keyOfEntityRow } from "../../codec/row-keys.js";
import type { Reader } from "../../engine/engine.js";
import { scanChunks } from "../../engine/scan-chunks.js";
import { DatastoreError } from "../../errors.js";
import { referenceName } from "../../indexes/kind-entry.js";
import { describeDangling } from "../../indexes/references.js";
import type { Catalog } from "../../store/catalog/catalog.js";
import { findDangling, referencesHeldBy } from "../../store/commits/references.js";
import type { Store } from "../../store/store.js";
import { Faults } from "../faults.js";
import type { Incoming, Source } from "../incoming.js";
import { missingTargets, type MissingTarget } from "./missing-targets.js";

export class ReferenceCheck {
  /** The names of the file's new rules that the stored entities fit only once the file is written. */
  readonly lateRules = new Set<string>();
  #looksAhead = false;

  /**
   * @param catalog As it will be once the file's rules are added.
   * @param isInFile Whether the file, as far as it has been read, has the entity of a row.
   */
  constructor(
    private readonly store: Store,
    private readonly catalog: Catalog,
    private readonly isInFile: (row: ByteString) => boolean,
    private readonly faults: Faults,
  ) {}

  /** For each part of the file, on its first reading. */
  async check(entities: readonly Incoming[]): Promise<void> {
    for (const missing of await this.#missingIn(entities)) {
      if (missing.row) this.#looksAhead = true;
      else this.faults.add(missing.incoming, `${describeDangling(missing)}.`);
    }
  }

  /** Reads the file again if a target was yet to come, since to remember those would take memory for each. */
  async checkAhead(source: Source): Promise<void> {
    if (!this.#looksAhead) return;
    // A row that was refused would pass for a missing target.
    this.faults.throwIfAny();
    for await (const entities of source.entities(new Faults())) {
      for (const missing of await this.#missingIn(entities))
        this.faults.add(
          missing.incoming,
          `${describeDangling(missing)} in the file or in the database.`,
          "MISSING_REFERENCE",
        );
    }
  }

  /** Holds the stored entities of a kind to the rules that the file adds. */
  async checkStored(reader: Reader, kind: string): Promise<void> {
    if (!this.catalog.layout(kind).references.some(({ state }) => state === "building")) return;
    const now = this.store.now();
    for await (const rows of scanChunks(reader, prefixRange(entityPrefix(kind)))) {
      const held = rows.flatMap(({ key, value }) =>
        referencesHeldBy(decodeRecord(keyOfEntityRow(key), value), this.catalog, now).filter(
          ({ rule }) => rule.state === "building",
        ),
      );
      for (const each of (await findDangling(held, reader, now)).dangling) {
        const name = referenceName(kind, each.rule);
        if (!this.isInFile(entityRow(each.entity.key)) && !(each.row && this.isInFile(each.row))) {
          const message = `The file adds ${name}, but in the stored ${each.entity.key.toString()}, ${describeDangling(each)}.`;
          throw new DatastoreError("MISSING_REFERENCE", message);
        }
        this.lateRules.add(name);
      }
    }
  }

  #missingIn(entities: readonly Incoming[]): Promise<MissingTarget[]> {
    return missingTargets(this.store, this.catalog, entities, this.isInFile);
  }
}
