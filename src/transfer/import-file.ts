import { invalidArgument } from "../arguments.js";
import type { Datastore } from "../datastore/datastore.js";
import { DatastoreError, messageOf } from "../errors.js";
import { referenceName } from "../indexes/kind-entry.js";
import { declareKinds } from "../store/catalog/declare-kinds.js";
import type { Store } from "../store/store.js";
import { checkFilePath, checkImportOptions, checkScope } from "./check-arguments.js";
import { readExport } from "./export/reader.js";
import { Input } from "./files/input.js";
import { adoptMigrations, migrationNotes } from "./import/adopt-migrations.js";
import { dryRun, type WritePlan } from "./import/dry-run.js";
import { writeEntities } from "./import/write-entities.js";
import type { IncomingKind, ProgressListener, Source } from "./incoming.js";
import { ManagedExport } from "./managed/managed-export.js";
import { readManaged } from "./managed/reader.js";
import type { ImportOptions, ImportResult } from "./options.js";
import { spellOption, type Spell } from "./spelling.js";
import { readTable } from "./table/table-reader.js";

/**
 * Reads an export, the directory of a managed export from Google's Datastore, or with `kind` a CSV, TSV, JSON or JSON
 * Lines file. An entity replaces the one with its key, and no model runs. The whole file is checked first, and a bad
 * row means that nothing is written. The writing then takes many commits, so a failure there leaves part of the file
 * imported.
 *
 * @example
 * const { entities, notes } = await importFile(db, "people.csv", { kind: "Person", id: "email" });
 */
export async function importFile(
  db: Datastore,
  path: string | URL,
  options: ImportOptions = {},
): Promise<ImportResult> {
  checkImportOptions(options);
  const scope = checkScope("importFile", db, options.namespace);
  if (scope.current !== scope)
    throw invalidArgument(
      "importFile cannot run in a transaction's callback, since it would not be rolled back. Call it before or after.",
    );
  const file = checkFilePath("importFile", path);
  const { store, app } = scope.database;
  const notes: string[] = [];
  const settings: ImportOptions = {
    ...options,
    namespace: scope.namespace,
    onNote(note) {
      notes.push(note);
      options.onNote?.(note);
    },
  };
  return scope.run("importFile", async () => {
    if (!settings.dryRun) store.checkWritable();
    const input = await openInput(file);
    try {
      const checked = await checkImport(store, input, { ...settings, app });
      if (!settings.dryRun) await writeImport(store, checked, settings.onProgress);
      return { entities: checked.entities, notes };
    } finally {
      await input.close();
    }
  });
}

export async function openInput(path: string): Promise<Input | ManagedExport> {
  return (await ManagedExport.at(path)) ?? Input.ofFile(path);
}

export interface CheckOptions extends ImportOptions {
  /** The database's, which the keys of a managed export are given. */
  readonly app?: string | undefined;
}

/** A file in which no row would be refused. It can be written for as long as its input is open. */
export interface CheckedImport {
  readonly name: string;
  readonly source: Source;
  readonly plan: WritePlan;
  readonly entities: number;
}

/** Reads the whole file, and writes nothing. */
export async function checkImport(
  store: Store,
  input: Input | ManagedExport,
  options: CheckOptions,
  spell: Spell = spellOption,
): Promise<CheckedImport> {
  const { onProgress } = options;
  let entities = 0;
  try {
    const source = await readSource(store, input, options, spell);
    const plan = await dryRun(store, source, (progress) => {
      ({ entities } = progress);
      onProgress?.(progress);
    });
    if (source.migrations)
      for (const note of await migrationNotes(store, source.migrations)) options.onNote?.(note);
    return { name: input.name, source, plan, entities };
  } catch (error) {
    throw within(`Nothing was imported from ${input.name}.`, error);
  }
}

function readSource(
  store: Store,
  input: Input | ManagedExport,
  options: CheckOptions,
  spell: Spell,
): Promise<Source> {
  const { kind } = options;
  if (input instanceof ManagedExport) {
    if (kind === undefined) return readManaged(input, options, options.app);
    throw invalidArgument(`A managed export names its own kinds. Import it without ${spell("kind")}.`);
  }
  return kind === undefined
    ? readExport(input, options.namespace, spell)
    : readTable(store, input, { ...options, kind, nulls: [options.null ?? []].flat(), spell });
}

/** It takes many commits, so a failure leaves some of the entities written. */
export async function writeImport(
  store: Store,
  { name, source, plan, entities }: CheckedImport,
  onProgress: ProgressListener = () => {},
): Promise<void> {
  let written = 0;
  try {
    // Counters go first, so that a running program is not handed an id that the file is about to take.
    for (const { kind, lastId } of source.kinds) if (lastId > 0) await store.ids.reserveUpTo(kind, lastId);
    // So do the migrations, so that an import which is run again after a failure has recorded them.
    if (source.migrations) await adoptMigrations(store, source.migrations);
    const declared = source.kinds.filter(({ declared }) => declared);
    const declare = (kinds: readonly IncomingKind[]): Promise<void> =>
      declareKinds(store, kinds, (indexed) => onProgress({ stage: "Indexing", entities: indexed.entities }));
    await declare(declared.map((kind) => withoutRules(kind, plan.lateRules)));
    await writeEntities(store, source, plan, (rows) =>
      onProgress({ stage: "Writing", entities: (written = rows) }),
    );
    if (plan.lateRules.size > 0) await declare(declared);
  } catch (error) {
    throw within(`The import of ${name} stopped with ${written} of ${entities} entities written.`, error);
  }
}

function withoutRules(incoming: IncomingKind, names: ReadonlySet<string>): IncomingKind {
  const references = incoming.references.filter((rule) => !names.has(referenceName(incoming.kind, rule)));
  return { ...incoming, references };
}

/** Says, before the cause, what has become of the database. */
function within(outcome: string, error: unknown): unknown {
  if (!(error instanceof DatastoreError)) return error;
  return new DatastoreError(error.code, `${outcome}\n${messageOf(error)}`, { cause: error });
}
