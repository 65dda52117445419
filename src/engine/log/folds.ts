import { clearTimeout, setTimeout } from "node:timers";
import { LOG_ROW } from "../../codec/row-keys.js";
import type { SyncRows } from "../apply-commit.js";
import { never, type Appender, type SealPolicy } from "./appender.js";
import type { Backlog } from "./backlog.js";
import { LogFiles } from "./files.js";
import { fold, foldNow } from "./fold.js";
import type { Follower } from "./follower.js";
import type { Parts } from "./parts.js";
import { FIRST_OFFSET } from "./record.js";

/**
 * A generation is full at half the tree's size, within these bounds. So a small database has a small log, and a fold
 * into a large one shares each page that it rewrites among many rows.
 */
export const GENERATION = { leastBytes: 256 * 1024, mostBytes: 8 * 1024 * 1024, mostWrites: 65_536 };

/** When writes have paused for this many milliseconds, the log is folded. */
const PAUSE = 1000;

const unlessEmpty: SealPolicy = ({ end }) => (end.offset > FIRST_OFFSET ? "generation" : undefined);
const forGood: SealPolicy = () => "log";

/** Decides when generations are sealed and folded, and ends the log. */
export class Folds {
  hasAppended = false;
  #limit = { generation: -1, bytes: 0 };
  #waste = 0;
  #folding: Promise<void> | undefined;
  #tidying: Promise<void> | undefined;
  #pause: NodeJS.Timeout | undefined;
  /** The last record when the pause began. */
  #pausedAt: number | undefined;

  constructor(
    private readonly parts: Parts,
    private readonly follower: Follower,
    private readonly appender: Appender,
  ) {}

  readonly sealWhenFull: SealPolicy = ({ end: { generation, offset }, openWrites }) => {
    const { leastBytes, mostBytes, mostWrites } = GENERATION;
    if (offset < leastBytes) return undefined;
    if (this.#limit.generation !== generation)
      this.#limit = { generation, bytes: Math.min(this.parts.tree.bytes() / 2, mostBytes) };
    return offset >= this.#limit.bytes || openWrites >= mostWrites ? "generation" : undefined;
  };

  /** The one who seals a generation folds it. If that fails, whoever next needs its file tries again. */
  afterAppend(): void {
    this.hasAppended = true;
    this.follower.latest();
    this.foldAfterPause();
    if (this.follower.backlog?.end.offset === FIRST_OFFSET) this.#foldSealed().catch(() => {});
  }

  foldAfterPause(): void {
    this.#pausedAt = this.follower.backlog?.end.number;
    if (this.#pause) this.#pause.refresh();
    else this.#pause = setTimeout(() => this.#tidy(this.#pausedAt), PAUSE).unref();
  }

  /** Hears of rows in the log that reads had to step over. Once they have cost as much as a fold would, there is one. */
  countWaste(rows: number): void {
    if (!this.hasAppended || (this.#waste += rows) < GENERATION.mostWrites) return;
    this.#waste = 0;
    queueMicrotask(() => this.#tidy());
  }

  foldEarliest(): Promise<void> {
    const { parts, follower } = this;
    const work = async (): Promise<void> => {
      try {
        for (follower.look(); follower.backlog && !this.#isVouchedFor(follower.backlog);)
          await this.#settle(never);
        if (follower.backlog?.sealed[0]) await fold(parts.tree, follower.backlog);
        follower.look();
      } catch (error) {
        throw parts.failure("write to", error);
      }
    };
    return (this.#folding ??= work().finally(() => (this.#folding = undefined)));
  }

  /** Makes every commit durable, and then moves them to the tree if it can. */
  async flush(): Promise<void> {
    await this.#tidying;
    await this.#settle(never);
    await this.#foldAll(unlessEmpty).catch(() => {});
  }

  /** Leaves a plain tree, which any release can open. */
  async endLog(): Promise<void> {
    const id = this.follower.backlog?.fence.id;
    while (id !== undefined && this.follower.backlog?.fence.id === id) await this.#foldAll(forGood);
    await this.parts.tree.transact(this.#removeFiles);
  }

  /** The same, for a process that is exiting, in which nothing asynchronous will run again. */
  endLogNow(): void {
    const { parts, follower } = this;
    const id = follower.backlog?.fence.id;
    while (id !== undefined && follower.backlog?.fence.id === id) {
      this.appender.settleNow(forGood);
      follower.look();
      if (follower.backlog?.sealed[0] && this.#isVouchedFor(follower.backlog))
        foldNow(parts.tree, follower.backlog);
      follower.look();
    }
    parts.tree.transactNow(this.#removeFiles);
  }

  /** Resolves when nothing is left running in the background. */
  async stop(): Promise<void> {
    clearTimeout(this.#pause);
    this.#pause = undefined;
    await this.#tidying;
    while (this.#folding) await this.#folding.catch(() => {});
  }

  /** Under the tree's lock, since a new log would have the same names. */
  readonly #removeFiles = (rows: SyncRows): void => {
    if (!rows.peek(LOG_ROW)) LogFiles.remove(this.parts.disk);
  };

  /** @param last If the log has gone past this record, that is another writer's business. */
  #tidy(last?: number): void {
    const work = async (): Promise<void> => {
      this.follower.look();
      if (last === undefined || last === this.follower.backlog?.end.number) await this.#foldAll(unlessEmpty);
    };
    this.#tidying ??= work()
      .catch(() => {})
      .finally(() => (this.#tidying = undefined));
  }

  async #foldAll(seal: SealPolicy): Promise<void> {
    await this.#foldSealed();
    await this.#settle(seal);
    await this.#foldSealed();
  }

  /** Folds those that are sealed by now. */
  async #foldSealed(): Promise<void> {
    const { follower } = this;
    const first = follower.backlog;
    const isLeft = ({ fence }: Backlog): boolean =>
      fence.id === first?.fence.id && fence.start.generation < first.end.generation;
    while (follower.backlog && isLeft(follower.backlog)) await this.foldEarliest();
  }

  async #settle(seal: SealPolicy): Promise<void> {
    this.follower.look();
    if (!this.follower.backlog) return;
    await this.appender.settle(seal);
    this.follower.look();
  }

  /** Whether the earliest sealed generation is known to be durable and published. After a crash it is not. */
  #isVouchedFor({ fence, sealed: [earliest] }: Backlog): boolean {
    const head = this.parts.lock.head();
    return !earliest || (head?.id === fence.id && head.synced >= earliest.next.number);
  }
}
