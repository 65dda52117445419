import type { ByteString, Range } from "../../codec/byte-string.js";
import type { SyncRows } from "../apply-commit.js";
import type { Row, ScanOptions, Write } from "../engine.js";
import { withWrites, type Layer } from "../overlay.js";
import type { Backlog } from "./backlog.js";
import type { PinnedTree } from "./parts.js";
import { View } from "./view.js";

/** The next record, as commits are added to it. Each is checked against the writes of those before. */
export class Draft implements SyncRows {
  readonly writes: Write[] = [];
  readonly #below: readonly Layer[];
  #view: View;
  /** The open generation, with the writes. */
  rows: Layer;

  constructor(tree: PinnedTree, { open, layers }: Backlog) {
    this.#view = new View(tree, layers);
    this.#below = layers[0] === open ? layers.slice(1) : layers;
    this.rows = open;
  }

  peek(key: ByteString): Uint8Array | undefined {
    return this.#view.get(key);
  }

  scan(range: Range, options: ScanOptions): Row[] {
    return this.#view.scan(range, options);
  }

  write(writes: readonly Write[]): void {
    for (const write of writes) this.writes.push(write);
    this.rows = withWrites(this.rows, writes);
    this.#view = new View(this.#view.tree, [this.rows, ...this.#below]);
  }
}
