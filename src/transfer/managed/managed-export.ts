/** Finds the files of a managed export, which is what `gcloud datastore export` and Google's emulators write. */
import { readdir, readFile, stat } from "node:fs/promises";
import { basename, dirname, join, posix } from "node:path";
import { invalidArgument } from "../../arguments.js";
import { quote } from "../../describe.js";
import { DatastoreError } from "../../errors.js";
import { badFile } from "../faults.js";
import { Input } from "../files/input.js";
import { damaged, readLog, type LogRecord } from "./log/read-log.js";
import { readFolder, readOverall, VERSION_RECORD, type FolderEntry } from "./proto/metadata.js";

export const OVERALL_SUFFIX = ".overall_export_metadata";

export interface Shard {
  /** From the export's directory. */
  readonly name: string;
  readonly size: number;
  readonly mtimeMs: number;
}

export interface Folder extends FolderEntry {
  readonly label: string;
  readonly shards: readonly Shard[];
}

export class ManagedExport {
  private constructor(
    readonly name: string,
    private readonly overall: string,
  ) {}

  /** Takes the overall metadata, its directory, or the one above that. Returns nothing for any other file. */
  static async at(path: string): Promise<ManagedExport | undefined> {
    const found = await stat(path).catch(() => undefined);
    if (found?.isFile() && path.endsWith(OVERALL_SUFFIX)) return new ManagedExport(path, path);
    if (!found?.isDirectory()) return undefined;
    const [overall, other] = await overallFilesIn(path, 1);
    if (!overall)
      throw invalidArgument(
        `${path} is a directory with no ${OVERALL_SUFFIX} file. Name a file, or a managed export.`,
      );
    if (other)
      throw invalidArgument(`${path} holds several exports, such as ${overall} and ${other}. Name one.`);
    return new ManagedExport(path, overall);
  }

  /** Every file that the metadata names is there. */
  async folders(): Promise<Folder[]> {
    const folders: Folder[] = [];
    for (const entry of await this.#entries()) {
      await this.#find(entry.path, basename(this.overall));
      const bytes = await readFile(this.#pathOf(entry.path));
      const { label, shards: names } = readingAt(entry.path, 0, () => readFolder(bytes));
      // This file has no checksum, and is still well formed if it is cut before its list.
      if (names.length === 0 && entry.entities !== 0)
        throw damaged(entry.path, bytes.length, "The file ends before its list of shards.");
      const shards: Shard[] = [];
      for (const name of names)
        shards.push(await this.#find(posix.join(posix.dirname(entry.path), name), entry.path));
      folders.push({ ...entry, label, shards });
    }
    return folders;
  }

  /** A shard is open only while it is read, since there may be thousands. */
  async *records(shard: Shard): AsyncGenerator<LogRecord[]> {
    const input = await Input.ofFile(this.#pathOf(shard.name), shard);
    try {
      yield* readLog(shard.name, input.bytes());
    } finally {
      await input.close();
    }
  }

  /** It holds nothing open between readings. This lets a caller treat it as it does an `Input`. */
  async close(): Promise<void> {}

  async #entries(): Promise<FolderEntry[]> {
    const file = await this.#find(basename(this.overall), this.name);
    const records: LogRecord[] = [];
    for await (const some of this.records(file)) records.push(...some);
    const [version, ...lists] = records;
    if (!version || lists.length === 0)
      throw damaged(file.name, file.size, "The file ends before its list of folders.");
    if (!version.bytes.equals(VERSION_RECORD)) {
      const message = `${file.name} has version ${quote(version.bytes.toString())}, which this release cannot read.`;
      throw new DatastoreError("UNSUPPORTED_FORMAT", message);
    }
    return lists.flatMap(({ offset, bytes }) => readingAt(file.name, offset, () => readOverall(bytes)));
  }

  async #find(name: string, listedIn: string): Promise<Shard> {
    if (name.split(/[/\\]/).includes("..") || name.includes("\0"))
      throw badFile(`${listedIn} lists ${quote(name)}, which is outside the export.`);
    const found = await stat(this.#pathOf(name)).catch((error: NodeJS.ErrnoException) => {
      if (error.code !== "ENOENT" && error.code !== "ENOTDIR") throw error;
    });
    if (found?.isFile()) return { name, size: found.size, mtimeMs: found.mtimeMs };
    throw new DatastoreError(
      "NOT_FOUND",
      `${name} is missing, and ${listedIn} lists it. Copy the whole export again.`,
    );
  }

  #pathOf(name: string): string {
    return join(dirname(this.overall), name);
  }
}

async function overallFilesIn(directory: string, depth: number): Promise<string[]> {
  const entries = (await readdir(directory, { withFileTypes: true })).filter(
    ({ name }) => !name.startsWith("._"),
  );
  const own = entries
    .filter(({ name }) => name.endsWith(OVERALL_SUFFIX))
    .map(({ name }) => join(directory, name));
  if (own.length > 0 || depth === 0) return own.sort();
  const below = entries
    .filter((entry) => entry.isDirectory())
    .map(({ name }) => overallFilesIn(join(directory, name), depth - 1).catch(() => []));
  return (await Promise.all(below)).flat().sort();
}

function readingAt<T>(name: string, offset: number, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw error instanceof DatastoreError ? damaged(name, offset, error.message) : error;
  }
}
