import { DatastoreError } from "../../errors.js";
import type { Disk, DiskFile } from "./parts.js";
import {
  decodeHeader,
  findHeaders,
  FIRST_OFFSET,
  HEADER_BYTES,
  isIntact,
  positionAfter,
  type Header,
  type LogRecord,
  type Position,
} from "./record.js";

/** Generations take the files by turns, so one can be written while the one before is folded. */
export const LOG_FILES = ["log-0", "log-1"];

/** A file is filled with zeros ahead of its records, in steps that double. A sync then has no metadata to write. */
const GROWTH = { least: 64 * 1024, most: 1024 * 1024 };

/** A file that a huge commit has stretched past this is cut back when its turn comes again. */
const OVERGROWN = 32 * 1024 * 1024;

/** The two files of one log. */
export class LogFiles {
  readonly #files: DiskFile[] = [];
  /** As last seen. Another process may have changed them since, which costs only time. */
  readonly #sizes = [0, 0];
  readonly #header = Buffer.alloc(HEADER_BYTES);

  /** Throws `CORRUPTION` unless both are there, and belong to the log with this id. */
  constructor(
    private readonly disk: Disk,
    readonly id: number,
  ) {
    try {
      for (const name of LOG_FILES) {
        const file = disk.open(name);
        if (!file) throw this.#damage(name, "is missing");
        this.#files.push(file);
        const title = Buffer.alloc(FIRST_OFFSET);
        file.read(title, 0);
        if (!title.equals(titleOf(id, name))) throw this.#damage(name, "is not this database's log");
      }
    } catch (error) {
      this.close();
      throw error;
    }
  }

  static create(disk: Disk, id: number): void {
    for (const name of LOG_FILES) disk.create(name, titleOf(id, name));
  }

  static remove(disk: Disk): void {
    for (const name of LOG_FILES) disk.remove(name);
  }

  /** The records from a position on, as far as the number `last`, or as far as they are whole and follow each other. */
  *records(from: Position, last: number = Infinity): Generator<LogRecord> {
    for (let record, at = from; at.number < last && (record = this.#recordAt(at)); at = positionAfter(record))
      yield record;
  }

  /** That of the header at a position, if there is one that belongs there. */
  checksumAt(at: Position): number | undefined {
    return this.#headerAt(at)?.checksum;
  }

  append({ at, bytes }: LogRecord): void {
    const file = this.of(at);
    const turn = at.generation % 2;
    const end = at.offset + bytes.length;
    if (at.offset === FIRST_OFFSET && file.size() > OVERGROWN)
      file.truncate((this.#sizes[turn] = FIRST_OFFSET));
    const grows = end > this.#sizes[turn]! && end > (this.#sizes[turn] = file.size());
    file.write(bytes, at.offset);
    // Writing a large record's place twice would cost more than its metadata does.
    if (!grows || bytes.length > GROWTH.least) return;
    try {
      file.write(Buffer.alloc(Math.min(Math.max(end, GROWTH.least), GROWTH.most)), end);
    } catch {
      // The record itself had room.
    }
  }

  /** Makes it no record. */
  erase({ at }: LogRecord): void {
    this.of(at).write(Buffer.alloc(HEADER_BYTES), at.offset);
  }

  /**
   * Writes records again as they are. After a failed sync the system takes their pages for clean, so that another sync
   * alone would succeed and do nothing.
   */
  rewrite(from: Position, to: Position): void {
    const records = [...this.records(from, to.number)];
    const reached = records.length > 0 ? positionAfter(records.at(-1)!) : from;
    if (reached.number < to.number) throw this.damageAt(reached);
    for (const { at, bytes } of records) this.of(at).write(bytes, at.offset);
  }

  syncNow(): void {
    for (const file of this.#files) file.syncNow();
  }

  async sync(): Promise<void> {
    const syncs = this.#files.map((file) => file.sync());
    // Neither may be left running when the other fails.
    await Promise.allSettled(syncs);
    await Promise.all(syncs);
  }

  /** Throws unless `end` is where the log ends. A record that is torn there was never synced, and a damaged one was. */
  checkEnd(end: Position): void {
    const wasSynced = this.#files.some((file) => {
      const contents = Buffer.alloc(file.size());
      file.read(contents, 0);
      return [...findHeaders(this.id, contents)].some(({ synced }) => synced > end.number);
    });
    // A writer may have gone on in the meantime.
    if (wasSynced && !this.#recordAt(end)) throw this.damageAt(end);
  }

  damageAt({ generation, offset, number }: Position): DatastoreError {
    return this.#damage(LOG_FILES[generation % 2]!, `is damaged at byte ${offset}, in record ${number + 1}`);
  }

  of({ generation }: Position): DiskFile {
    return this.#files[generation % 2]!;
  }

  close(): void {
    for (const file of this.#files) file.close();
  }

  #headerAt(at: Position): Header | undefined {
    if (this.of(at).read(this.#header, at.offset) < HEADER_BYTES) return undefined;
    const header = decodeHeader(this.id, this.#header);
    return header?.number === at.number + 1 && header.chain === at.chain ? header : undefined;
  }

  #recordAt(at: Position): LogRecord | undefined {
    const header = this.#headerAt(at);
    if (!header) return undefined;
    const record = { at, header, bytes: Buffer.allocUnsafe(header.length) };
    return this.of(at).read(record.bytes, at.offset) === header.length && isIntact(record)
      ? record
      : undefined;
  }

  #damage(name: string, what: string): DatastoreError {
    const message = `${this.disk.pathOf(name)} ${what}, and the database has writes that are only in its log. Nothing was changed. Put the file back, or restore a backup.`;
    return new DatastoreError("CORRUPTION", message);
  }
}

function titleOf(id: number, name: string): Buffer {
  const title = Buffer.alloc(FIRST_OFFSET);
  title.write(`ancestore 1 ${name} ${id.toString(16)}\n`);
  return title;
}
