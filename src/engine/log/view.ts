import type { ByteString, Range } from "../../codec/byte-string.js";
import type { Reader, Row, ScanOptions } from "../engine.js";
import { MergedScan, overlay, type Layer, type Meter } from "../overlay.js";
import { isFenceRow } from "./fence.js";
import type { PinnedTree } from "./parts.js";

/** The rows at one moment: a state of the tree, with layers over it. */
export class View {
  /**
   * @param layers From the top down.
   * @param cover Lies below them, and holds only the rows of the fence.
   */
  constructor(
    readonly tree: PinnedTree,
    private readonly layers: readonly Layer[],
    private readonly cover: Layer | undefined,
    private readonly meter?: Meter,
  ) {}

  get(key: ByteString): Uint8Array | undefined {
    for (const layer of this.layers) {
      const value = layer.get(key);
      if (value !== undefined) return value ?? undefined;
    }
    return this.cover && isFenceRow(key) ? (this.cover.get(key) ?? undefined) : this.tree.get(key);
  }

  scan(range: Range, options: ScanOptions, depth: number = 0): Row[] {
    const layer = depth === this.layers.length ? this.cover : this.layers[depth];
    if (!layer) return this.tree.scan(range, options);
    if (!layer.hasAny(range)) return this.scan(range, options, depth + 1);
    const scan = new MergedScan(layer, range, options, this.meter);
    while (scan.wantsMore(this.scan(scan.range, scan.round, depth + 1)));
    return scan.rows;
  }

  count(range: Range, enough?: number): Promise<number> {
    const { tree, cover, meter } = this;
    const bottom: Reader = {
      get: async (keys) => keys.map((key) => tree.get(key)),
      scan: async (range, options) => tree.scan(range, options),
      count: (range, enough) => tree.count(range, enough),
    };
    const covered = cover ? overlay(bottom, cover) : bottom;
    return this.layers.reduceRight((below, layer) => overlay(below, layer, meter), covered).count!(
      range,
      enough,
    );
  }
}
