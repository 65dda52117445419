import { openSync, rmSync } from "node:fs";
import { join } from "node:path";
import type { Disk, DiskFile } from "../../log/parts.js";
import { syncDirectoryNow } from "../../sync-file.js";
import { createLogMarker } from "../opening/markers.js";
import type { Presence } from "../opening/presence.js";
import type { LmdbTree } from "../tree.js";
import { freeBytes, OpenFile, shareLike } from "./files.js";
import type { LmdbLock } from "./lock.js";

/** A log that the tree has no room to take in would stop all writes, deletes among them. */
const ROOM_FOR_LOG = 64 * 1024 * 1024;

/** The log's files, beside the tree's. */
export class LmdbDisk implements Disk {
  constructor(
    private readonly tree: LmdbTree,
    private readonly lock: LmdbLock,
    private readonly presence: Presence | undefined,
  ) {}

  admitsLog(): boolean {
    const { tree, presence } = this;
    if (!presence || !this.lock.isJoined || !tree.isAtItsPath) return false;
    const users = presence.slots();
    const members = this.lock.members();
    return users.every((user) => members.has(user)) && freeBytes(tree.path) >= ROOM_FOR_LOG;
  }

  /** Announces, and then looks. An earlier release that is opening the directory does the same the other way round. */
  async whileAdmitted(start: () => Promise<void>): Promise<void> {
    const marker = createLogMarker(this.tree.path);
    try {
      if (this.admitsLog()) await start();
    } finally {
      rmSync(marker, { recursive: true, force: true });
    }
  }

  create(name: string, bytes: Uint8Array): void {
    this.remove(name);
    const file = new OpenFile(openSync(this.pathOf(name), "wx", 0o600));
    try {
      shareLike(this.tree.stats, this.pathOf(name));
      file.write(bytes, 0);
      file.syncNow();
    } finally {
      file.close();
    }
    syncDirectoryNow(this.tree.path);
  }

  open(name: string): DiskFile | undefined {
    try {
      return new OpenFile(openSync(this.pathOf(name), this.tree.options.writable ? "r+" : "r"));
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === "ENOENT") return undefined;
      throw error;
    }
  }

  remove(name: string): void {
    if (this.tree.isAtItsPath) rmSync(this.pathOf(name), { force: true });
  }

  pathOf(name: string): string {
    return join(this.tree.path, name);
  }
}
