import { clearTimeout, setTimeout } from "node:timers";
import type { Meter } from "../overlay.js";
import { Backlog } from "./backlog.js";
import { readFence, type Fence } from "./fence.js";
import { LogFiles } from "./files.js";
import type { Head, Parts, PinnedTree } from "./parts.js";
import { View } from "./view.js";

/** How long a state of the tree stays pinned for the next read, in milliseconds. Its pages cannot be reused meanwhile. */
const LINGER = 10;

/** Keeps up with the tree and the log, whoever writes them. It takes no lock, and changes nothing. */
export class Follower {
  #view: View | undefined;
  /** While the head is this, the view is the latest. */
  #viewOf: Head | undefined;
  #backlog: Backlog | undefined;
  /** The backlog may end in a record that was never published, and so could yet be erased. */
  #isTentative = false;
  #offered: Backlog | undefined;
  #files: LogFiles | undefined;
  #linger: NodeJS.Timeout | undefined;

  constructor(
    private readonly parts: Parts,
    private readonly meter: Meter,
  ) {}

  /** That of the last view. There is none unless a log is live. */
  get backlog(): Backlog | undefined {
    return this.#backlog;
  }

  /** They are open while there is a backlog. */
  get files(): LogFiles {
    return this.#files!;
  }

  /** A view with every commit that has resolved. It lasts until the next call, unless its tree is retained. */
  latest(): View {
    return this.#viewOf && this.#viewOf === this.parts.lock.head() ? this.#view! : this.look();
  }

  /**
   * Makes a new view. The tree is pinned first: a fold starts only when its generation has been published, so the
   * records that are read afterwards cover whatever part of one the tree has.
   */
  look(): View {
    for (;;) {
      this.forgetView();
      const tree = this.parts.tree.pin();
      let fence: Fence | undefined;
      try {
        fence = readFence(tree, this.#backlog?.fence);
        if (!fence) return (this.#forgetLog(), this.#keep(tree, undefined));
        const head = this.parts.lock.head();
        const published = head?.id === fence.id ? head : undefined;
        this.#catchUp(fence, published);
        if (published || !this.#hasMovedFrom(fence)) return this.#keep(tree, published);
      } catch (error) {
        // The files may have been reused or removed after a fold, and then they only look damaged.
        if (!fence || !this.#hasMovedFrom(fence)) {
          tree.release();
          throw error;
        }
      }
      tree.release();
    }
  }

  /** Saves reading back a record that this thread has appended, once that is published. */
  offer(backlog: Backlog): void {
    this.#offered = backlog;
  }

  forgetView(): void {
    this.#view?.tree.release();
    this.#view = this.#viewOf = undefined;
  }

  close(): void {
    clearTimeout(this.#linger);
    this.#linger = undefined;
    this.forgetView();
    this.#forgetLog();
  }

  #catchUp(fence: Fence, published: Head | undefined): void {
    if (this.#files?.id !== fence.id) {
      this.#forgetLog();
      this.#files = new LogFiles(this.parts.disk, fence.id);
    }
    const { files } = this;
    const known = this.#startingPoint(published);
    const backlog = (known?.over(fence) ?? Backlog.empty(fence)).caughtUp(files, published?.number);
    if (published && backlog.end.number < published.number) throw files.damageAt(backlog.end);
    if (!published && !known) files.checkEnd(backlog.end);
    this.#backlog = backlog;
    this.#isTentative = !published || backlog.end.number > published.number;
  }

  /** The furthest backlog that is known to be true of the files. */
  #startingPoint(published: Head | undefined): Backlog | undefined {
    const [known, offered] = [this.#backlog, this.#offered];
    if (offered && offered.fence.id === published?.id && offered.end.number <= published.number) {
      this.#offered = undefined;
      if (offered.end.number > (known?.end.number ?? 0)) return offered;
    }
    return this.#isTentative && !this.#isStillThere(known!) ? undefined : known;
  }

  #isStillThere({ last, end }: Backlog): boolean {
    return !last || this.files.checksumAt(last) === end.chain;
  }

  #hasMovedFrom(fence: Fence): boolean {
    const tree = this.parts.tree.pin();
    try {
      return readFence(tree, fence) !== fence;
    } finally {
      tree.release();
    }
  }

  #keep(tree: PinnedTree, head: Head | undefined): View {
    this.#linger ??= setTimeout(() => {
      this.#linger = undefined;
      this.forgetView();
    }, LINGER).unref();
    // Once a log has ended, commits to the tree do not move its head.
    this.#viewOf = this.#backlog?.hasEnded ? undefined : head;
    return (this.#view = new View(tree, this.#backlog?.layers ?? [], this.#backlog?.cover, this.meter));
  }

  #forgetLog(): void {
    this.#files?.close();
    this.#files = this.#backlog = this.#offered = undefined;
    this.#isTentative = false;
  }
}
