import { randomInt } from "node:crypto";
import { CATALOG_ROW, LOG_ROW } from "../../codec/row-keys.js";
import { applyCommit } from "../apply-commit.js";
import type { Check, Commit } from "../engine.js";
import { Appender, type Durability, type Outcomes } from "./appender.js";
import { CommitQueue } from "./commit-queue.js";
import { fenceWrites } from "./fence.js";
import { LogFiles } from "./files.js";
import { Folds } from "./folds.js";
import type { Follower } from "./follower.js";
import type { Parts } from "./parts.js";
import { START } from "./record.js";

/** A log takes about this many commits to pay for its start and its end, so a short program has none. */
const COMMITS_BEFORE_LOG = 8;

/** Sends each commit to the log if one is live, and otherwise to the tree, until there have been enough to start one. */
export class LogWriter {
  /** Otherwise it only joins a log that another has started. */
  mayStartLog = false;
  readonly folds: Folds;
  readonly #appender: Appender;
  readonly #queue: CommitQueue;
  #treeCommits = 0;

  constructor(
    private readonly parts: Parts,
    private readonly follower: Follower,
  ) {
    this.#appender = new Appender(parts, follower);
    this.folds = new Folds(parts, follower, this.#appender);
    this.#queue = new CommitQueue(
      (take, durability) => this.#store(take, durability),
      (cause) => parts.failure("write to", cause),
    );
  }

  commit(commit: Commit, durability: Durability): Promise<Check | undefined> {
    return this.#queue.add(commit, durability);
  }

  async #store(take: () => readonly Commit[], durability: Durability): Promise<Outcomes> {
    const { follower, folds } = this;
    for (;;) {
      if (!follower.backlog) await this.#considerLog(durability);
      if (follower.backlog) {
        const outcomes = await this.#appender.append(take, folds.sealWhenFull, durability);
        if (outcomes) return (folds.afterAppend(), outcomes);
      } else {
        const outcomes = await this.#toTree(take);
        if (outcomes) return outcomes;
      }
      // Somebody has started or ended a log, or it is full.
      follower.look();
      if (follower.backlog?.isStuck) await folds.foldEarliest();
    }
  }

  #toTree(take: () => readonly Commit[]): Promise<Outcomes | undefined> {
    this.#treeCommits++;
    this.follower.forgetView();
    return this.parts.tree.transact((rows) =>
      rows.peek(LOG_ROW) ? undefined : take().map((commit) => applyCommit(rows, commit)),
    );
  }

  async #considerLog({ sync }: Durability): Promise<void> {
    const isDue = !sync || this.#treeCommits >= COMMITS_BEFORE_LOG;
    if (!isDue || !this.mayStartLog || !this.parts.disk.admitsLog()) return;
    this.#treeCommits = 0;
    // If it fails, the tree takes the commit, or says what is wrong with the disk.
    await this.parts.disk.whileAdmitted(() => this.#startLog()).catch(() => {});
    this.follower.look();
  }

  #startLog(): Promise<void> {
    return this.parts.tree.transact((rows) => {
      if (rows.peek(LOG_ROW)) return;
      const id = randomInt(2 ** 47);
      LogFiles.create(this.parts.disk, id);
      rows.write(fenceWrites({ id, start: START, catalog: rows.peek(CATALOG_ROW) }));
    });
  }
}
