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
  #view: View;
  #rows: Layer;
  /** Writes go into the layer together, which copies less of it. These are waiting, as far as a check has needed them. */
  readonly #waiting = new Map<ByteString, Write>();
  #layered = 0;
  #seen = 0;

  constructor(
    tree: PinnedTree,
    private readonly backlog: Backlog,
  ) {
    this.#view = new View(tree, backlog.layers, backlog.cover);
    this.#rows = backlog.open;
  }

  /** The open generation, with the writes. */
  layer(): Layer {
    if (this.#layered === this.writes.length) return this.#rows;
    const { sealed, cover } = this.backlog;
    this.#rows = withWrites(this.#rows, this.writes.slice(this.#layered));
    this.#view = new View(this.#view.tree, [this.#rows, ...sealed.map(({ rows }) => rows).reverse()], cover);
    this.#layered = this.#seen = this.writes.length;
    this.#waiting.clear();
    return this.#rows;
  }

  peek(key: ByteString): Uint8Array | undefined {
    for (let write; (write = this.writes[this.#seen]); this.#seen++) this.#waiting.set(write.key, write);
    const waiting = this.#waiting.size > 0 ? this.#waiting.get(key) : undefined;
    return waiting ? waiting.value : this.#view.get(key);
  }

  scan(range: Range, options: ScanOptions): Row[] {
    this.layer();
    return this.#view.scan(range, options);
  }

  write(writes: readonly Write[]): void {
    for (const write of writes) this.writes.push(write);
  }
}
