import {
  chmodSync,
  chownSync,
  closeSync,
  fdatasync,
  fdatasyncSync,
  fstatSync,
  ftruncateSync,
  readSync,
  statfsSync,
  writeSync,
  type BigIntStats,
} from "node:fs";
import { promisify } from "node:util";
import type { DiskFile } from "../../log/parts.js";

const syncElsewhere = promisify(fdatasync);

export class OpenFile implements DiskFile {
  /** The descriptor's number must not pass to another file while a sync is using it. */
  #users = 1;

  constructor(private readonly fd: number) {}

  read(into: Uint8Array, at: number): number {
    let done = 0;
    for (let more = 1; more > 0 && done < into.length; done += more)
      more = readSync(this.fd, into, done, into.length - done, at + done);
    return done;
  }

  write(bytes: Uint8Array, at: number): void {
    for (let done = 0; done < bytes.length;)
      done += writeSync(this.fd, bytes, done, bytes.length - done, at + done);
  }

  size(): number {
    return fstatSync(this.fd).size;
  }

  truncate(size: number): void {
    ftruncateSync(this.fd, size);
  }

  syncNow(): void {
    fdatasyncSync(this.fd);
  }

  sync(): Promise<void> {
    this.#users++;
    return syncElsewhere(this.fd).finally(() => this.close());
  }

  close(): void {
    if (--this.#users === 0) closeSync(this.fd);
  }
}

export function freeBytes(directory: string): number {
  const { bavail, bsize } = statfsSync(directory);
  return bavail * bsize;
}

/** Lets those use a file who may use the data file, and no others. */
export function shareLike({ mode, uid, gid }: BigIntStats, file: string): void {
  // Only root may give a file away, and some file systems have no modes.
  for (const owner of [-1, Number(uid)]) attempt(() => chownSync(file, owner, Number(gid)));
  attempt(() => chmodSync(file, Number(mode) & 0o666));
}

function attempt(change: () => void): void {
  try {
    change();
  } catch {
    // It stays as it was made.
  }
}
