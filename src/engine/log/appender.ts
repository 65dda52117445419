import { DatastoreError, hasCode, messageOf } from "../../errors.js";
import { Queues } from "../../queues.js";
import { applyCommit } from "../apply-commit.js";
import type { Check, Commit } from "../engine.js";
import type { Backlog } from "./backlog.js";
import { Draft } from "./draft.js";
import type { Follower } from "./follower.js";
import type { Head, Parts } from "./parts.js";
import { encodeRecord, type LogRecord, type Seal } from "./record.js";

/** Once syncs take longer than this on average, in milliseconds, they leave the main thread. */
const SLOW_SYNC = 2;

export interface Durability {
  /** Resolve only once it is on the disk. */
  readonly sync: boolean;
  /** A sync that is quick may block the thread, which saves two hops to another. */
  readonly blockingSync: boolean;
}

/** For each commit, the check that failed. */
export type Outcomes = (Check | undefined)[];

/** Says whether the record that is added to a backlog seals its generation. */
export type SealPolicy = (backlog: Backlog) => Seal;

/** A record that is in the file and has not been published, with the log before and after it. */
interface Written {
  readonly record: LogRecord;
  readonly before: Backlog;
  readonly after: Backlog;
  readonly head: Head;
}

/**
 * Adds records to a live log: it appends under the lock, syncs, and only then publishes.
 *
 * A sync on another thread takes place between two turns at the lock. Waiting for the lock takes a thread from Node's
 * small pool, so a holder that needed one too could wait for ever.
 */
export class Appender {
  /** The system reports a failed sync once to each open file, so of two that overlapped one could wrongly succeed. */
  readonly #turns = new Queues();
  #syncTime = 0;
  /** The log that this has written to. A sync that failed before it opened the files is not reported to it. */
  #knownLog: number | undefined;
  /** A sync has failed since the log was last known to be whole on the disk. */
  #isSuspect = false;

  constructor(
    private readonly parts: Parts,
    private readonly follower: Follower,
  ) {}

  /**
   * Checks commits in order, and appends those that pass as one record. Gives `undefined`, having done nothing, if the
   * log has gone or is stuck. A `DatastoreError` is final. After any other error nothing is stored.
   * @param take Called once the lock is held, so as to gather as many as possible.
   */
  append(
    take: () => readonly Commit[],
    seal: SealPolicy,
    durability: Durability,
  ): Promise<Outcomes | undefined> {
    const { lock } = this.parts;
    let finish: (() => Promise<void>) | undefined;
    const work = (): Outcomes | undefined => {
      const { outcomes, written } = this.#write(take, seal);
      if (!written) return outcomes;
      // No part of a generation may reach the tree before all of it is safe, so a seal is always synced.
      if (!durability.sync && !hasUnsyncedSeal(written)) this.#publish(written, false);
      else if (durability.sync && durability.blockingSync && this.#syncTime < SLOW_SYNC)
        this.#syncHere(written);
      else finish = this.#syncElsewhere(written);
      return outcomes;
    };
    return this.#turns.run("", async () => {
      const outcomes = lock.isUncontended ? lock.holdNow(work) : await lock.hold(work);
      if (finish) await finish();
      return outcomes;
    });
  }

  /**
   * Leaves every record synced and published, and seals if the policy says so.
   *
   * It blocks where it may, since the program may not know of this work. If that needed the event loop while it held
   * the lock, a program that went on to wait synchronously for a child that writes would wait for ever.
   */
  settle(seal: SealPolicy): Promise<void> {
    const { lock } = this.parts;
    return this.#turns.run("", async () => {
      const { backlog, files } = this.follower;
      // Most of the sync is done on another thread first.
      if (backlog && backlog.end.number > (lock.head()?.synced ?? 0))
        await files
          .of(backlog.end)
          .sync()
          .catch(() => (this.#isSuspect = true));
      const work = (): void => this.#settle(seal);
      await (lock.mayBlock ? lock.holdNow(work) : lock.hold(work));
    });
  }

  /** For a process that is exiting, which will never hear how a sync on another thread has ended. */
  settleNow(seal: SealPolicy): void {
    this.#isSuspect ||= !this.#turns.isIdle;
    this.parts.lock.holdNow(() => this.#settle(seal));
  }

  #settle(seal: SealPolicy): void {
    const { written } = this.#write(() => [], seal, true);
    if (written) this.#syncHere(written);
  }

  #write(
    take: () => readonly Commit[],
    policy: SealPolicy,
    settles = false,
  ): { outcomes?: Outcomes; written?: Written } {
    const { tree } = this.follower.look();
    const { backlog: published, files } = this.follower;
    if (!published) return {};
    const before = published.caughtUp(files);
    const head = this.#takeOver(before);
    if (before.isStuck) return {};

    const draft = new Draft(tree, before);
    const outcomes = take().map((commit) => applyCommit(draft, commit));
    const seal = policy(before);
    // A check may have failed on a record that its writer never gets to publish. One on top of it does that too.
    const isCurrent = (settles ? head.synced : head.number) === before.end.number;
    if (draft.writes.length === 0 && !seal && isCurrent) return { outcomes };

    const record = encodeRecord(head.id, before.end, draft.writes, { synced: head.synced, seal });
    const written = { record, before, after: before.with(record, draft.layer(), draft.writes.length), head };
    try {
      files.append(record);
    } catch (error) {
      // All but its last bytes may be there, and those may be the zeros that it ends with.
      if (files.checksumAt(record.at) !== undefined) this.#withdraw(written, error);
      throw error;
    }
    return { outcomes, written };
  }

  /** A holder may have died before it said what it had written, or the machine may have restarted. That now counts. */
  #takeOver({ fence, end, isStuck }: Backlog): Head {
    const { files } = this.follower;
    const head = this.parts.lock.head();
    if (this.#knownLog !== fence.id) this.#isSuspect ||= head?.synced !== end.number;
    this.#knownLog = fence.id;
    const isKnown = head?.id === fence.id && head.written === end.number && !this.#isSuspect;
    if (isKnown && (!isStuck || head.synced === end.number)) return head;
    if (head?.id !== fence.id) files.checkEnd(end);
    this.#isSuspect = true;
    if (!isKnown) files.rewrite(fence.start, end);
    files.syncNow();
    this.#isSuspect = false;
    return this.#publishSynced(fence.id, end.number);
  }

  #syncHere(written: Written): void {
    const { files } = this.follower;
    const started = performance.now();
    try {
      if (hasUnsyncedSeal(written)) files.syncNow();
      else files.of(written.record.at).syncNow();
    } catch (error) {
      this.#withdraw(written, error);
      throw this.parts.failure("write to", error);
    }
    this.#timeSync(started);
    this.#publish(written, true);
  }

  /** Starts the sync. Returns what is left to do once the lock has been given up. */
  #syncElsewhere(written: Written): () => Promise<void> {
    const { lock } = this.parts;
    const { files } = this.follower;
    const { record, head } = written;
    const started = performance.now();
    const syncing = hasUnsyncedSeal(written) ? files.sync() : files.of(record.at).sync();
    const failing = syncing.then(
      () => this.#timeSync(started),
      (error: unknown) => ((this.#isSuspect = true), { error }),
    );
    lock.publish({ ...head, written: record.header.number });

    return async () => {
      const failure = await failing;
      const work = (): DatastoreError | undefined => {
        const now = lock.head();
        if (!failure)
          return void (now?.id === head.id
            ? this.#publish({ ...written, head: now }, true)
            : this.#settle(never));
        // Another writer has built on it.
        if (now?.id !== head.id || now.written > record.header.number || now.number >= record.header.number)
          throw failure.error;
        this.#withdraw(written, failure.error);
        return this.parts.failure("write to", failure.error);
      };
      const refusal = await (async () => (lock.isUncontended ? lock.holdNow(work) : lock.hold(work)))().catch(
        outcomeUnknown,
      );
      if (refusal) throw refusal;
    };
  }

  #publish({ record, after, head }: Written, isSynced: boolean): void {
    const { number } = record.header;
    this.parts.lock.publish({
      id: head.id,
      written: Math.max(head.written, number),
      number: Math.max(head.number, number),
      synced: Math.max(head.synced, isSynced ? number : 0),
    });
    this.follower.offer(after);
  }

  #publishSynced(id: number, number: number): Head {
    const head = { id, written: number, number, synced: number };
    this.parts.lock.publish(head);
    return head;
  }

  /** Sees to it that a record is not on the disk and that those before it are, or throws `OUTCOME_UNKNOWN`. */
  #withdraw({ record, before }: Written, cause: unknown): void {
    try {
      this.follower.look();
      const { backlog, files } = this.follower;
      files.rewrite(backlog!.fence.start, before.end);
      files.erase(record);
      files.syncNow();
    } catch {
      // The next holder starts from the files.
      this.parts.lock.publish(undefined);
      throw outcomeUnknown(cause);
    }
    this.#isSuspect = false;
    this.#publishSynced(before.fence.id, before.end.number);
  }

  #timeSync(started: number): undefined {
    this.#syncTime += (performance.now() - started - this.#syncTime) / 16;
  }
}

export const never: SealPolicy = () => undefined;

function hasUnsyncedSeal({ after, head }: Written): boolean {
  return (after.sealed.at(-1)?.next.number ?? 0) > head.synced;
}

function outcomeUnknown(cause: unknown): DatastoreError {
  if (hasCode(cause, "OUTCOME_UNKNOWN")) return cause;
  const message = `The disk failed during a write, which may or may not be stored: ${messageOf(cause)}`;
  return new DatastoreError("OUTCOME_UNKNOWN", message, { cause });
}
