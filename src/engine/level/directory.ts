/** Opens a LevelDB directory once for all the handles in this process. */
import { existsSync, mkdirSync, readdirSync, realpathSync } from "node:fs";
import { readdir, stat } from "node:fs/promises";
import { join } from "node:path";
import { DatastoreError, messageOf } from "../../errors.js";
import { loadOptional } from "../../optional.js";
import type { Connection } from "../engine.js";
import { LevelRows, type LevelDatabase } from "./rows.js";

interface Tuning {
  readonly cacheSize: number;
  readonly writeBufferSize: number;
  readonly compression: boolean;
}

interface Shared {
  readonly rows: Promise<LevelRows>;
  users: number;
  closing?: Promise<unknown>;
}

/** By real path. */
const directories = new Map<string, Shared>();

export async function connect(
  given: string,
  tuning: Tuning,
  { readOnly, sync }: { readOnly: boolean; sync: boolean },
): Promise<Connection> {
  const { ClassicLevel } = await loadOptional(
    "ancestore/level",
    "classic-level",
    () => import("classic-level"),
  );
  let path: string;
  try {
    path = locate(given, readOnly);
  } catch (error) {
    throw openFailure(given, error);
  }
  while (directories.get(path)?.closing) await directories.get(path)?.closing;

  const open = async (): Promise<LevelRows> => {
    const db: LevelDatabase = new ClassicLevel(path, {
      ...tuning,
      keyEncoding: "buffer",
      valueEncoding: "buffer",
    });
    await db.open();
    return new LevelRows(db);
  };
  const shared = directories.get(path) ?? { rows: open(), users: 0 };
  directories.set(path, shared);
  shared.users++;
  const rows = await shared.rows.catch((error: unknown) => {
    if (directories.get(path) === shared) directories.delete(path);
    throw openFailure(given, error);
  });
  return {
    get: (keys) => rows.get(keys),
    snapshot: async () => rows.snapshot(),
    commit: (commit) => rows.commit(commit, sync),
    diskUsage: () => sizeOfFiles(path),
    async close() {
      if (--shared.users === 0) await (shared.closing = rows.close().finally(() => directories.delete(path)));
    },
  };
}

function locate(path: string, readOnly: boolean): string {
  const files = existsSync(path) ? readdirSync(path) : [];
  if (files.includes("data.mdb")) {
    throw new DatastoreError(
      "UNSUPPORTED_FORMAT",
      `${path} holds an LMDB database. Open it with Datastore.open({ path }).`,
    );
  }
  if (!files.includes("CURRENT")) {
    // LevelDB would start afresh, and delete them.
    if (files.some((file) => /^\d+\.(ldb|log)$/.test(file))) {
      throw new DatastoreError(
        "CORRUPTION",
        `${path} holds LevelDB's data files but not its CURRENT file. Restore a backup.`,
      );
    }
    if (readOnly) throw new DatastoreError("NOT_FOUND", `There is no database in ${path}.`);
  }
  mkdirSync(path, { recursive: true });
  return realpathSync(path);
}

function openFailure(path: string, error: unknown): DatastoreError {
  if (error instanceof DatastoreError) return error;
  const cause = ((error as Error).cause ?? error) as { code?: string };
  if (cause.code === "LEVEL_LOCKED") {
    return new DatastoreError(
      "LOCKED",
      `The database in ${path} is locked by another process. LevelDB takes one at a time; LMDB takes many.`,
      { cause },
    );
  }
  const code = cause.code === "LEVEL_CORRUPTION" ? "CORRUPTION" : "ENGINE_FAILURE";
  return new DatastoreError(code, `Could not open the database in ${path}: ${messageOf(cause)}`, { cause });
}

async function sizeOfFiles(path: string): Promise<number> {
  // A compaction may delete a file between the listing and the look.
  const sizes = (await readdir(path)).map((file) =>
    stat(join(path, file)).then(
      ({ size }) => size,
      () => 0,
    ),
  );
  return (await Promise.all(sizes)).reduce((sum, size) => sum + size, 0);
}
