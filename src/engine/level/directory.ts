/** Opens a LevelDB directory once for all the handles in this thread. */
import { existsSync, mkdirSync, readdirSync, realpathSync } from "node:fs";
import { DatastoreError } from "../../errors.js";
import { loadOptional } from "../../optional.js";
import type { Connection } from "../engine.js";
import { claimDirectory } from "./claim.js";
import { CommitQueue } from "./commit-queue.js";
import { LevelDatabase, type Level } from "./database.js";
import { levelFailure, openFailure } from "./failures.js";
import { sizeOfFiles } from "./room.js";
import { getRows, snapshotOf } from "./rows.js";

interface Tuning {
  readonly cacheSize: number;
  readonly writeBufferSize: number;
  readonly compression: boolean;
}

interface OpenDirectory {
  readonly database: LevelDatabase;
  readonly commits: CommitQueue;
  readonly close: () => Promise<void>;
}

interface Shared {
  readonly opened: Promise<OpenDirectory>;
  users: number;
  /** How many commits have begun, and how many have ended. */
  readonly commits: { begun: number; ended: number };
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

  const openLevel = async (createIfMissing: boolean): Promise<Level> => {
    const encodings = { keyEncoding: "buffer", valueEncoding: "buffer" };
    const level: Level = new ClassicLevel(path, { ...tuning, ...encodings, createIfMissing });
    await level.open().catch((error: unknown) => Promise.reject(openFailure(given, error)));
    return level;
  };
  const shared = directories.get(path) ?? {
    opened: openDirectory(path, openLevel),
    users: 0,
    commits: { begun: 0, ended: 0 },
  };
  directories.set(path, shared);
  shared.users++;
  const { database, commits, close } = await shared.opened.catch((error: unknown) => {
    if (directories.get(path) === shared) directories.delete(path);
    throw openFailure(given, error);
  });
  const failing = (action: string) => (error: unknown) => Promise.reject(levelFailure(action, path, error));
  const leave = async (): Promise<void> => {
    if (--shared.users === 0) await (shared.closing = close().finally(() => directories.delete(path)));
  };
  let closed: Promise<void> | undefined;
  return {
    get: async (keys) => getRows(database.level ?? (await database.reopened()), keys),
    snapshot: async () => snapshotOf(database.level ?? (await database.reopened())),
    commit: (commit) => (
      shared.commits.begun++,
      commits.add(commit, sync).finally(() => shared.commits.ended++)
    ),
    changeToken: async () =>
      shared.commits.begun === shared.commits.ended ? String(shared.commits.ended) : undefined,
    diskUsage: () => sizeOfFiles(path).catch(failing("measure")),
    close: () => (closed ??= leave().catch(failing("close"))),
  };
}

async function openDirectory(
  path: string,
  openLevel: (createIfMissing: boolean) => Promise<Level>,
): Promise<OpenDirectory> {
  const release = await claimDirectory(path);
  try {
    const database = new LevelDatabase(path, await openLevel(true), () => openLevel(false));
    return { database, commits: new CommitQueue(database), close: () => database.close().finally(release) };
  } catch (error) {
    release();
    throw error;
  }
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
