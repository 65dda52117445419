import type { ByteString, Range } from "../../codec/byte-string.js";
import type { Reader, Row, ScanOptions } from "../engine.js";
import { MergedScan, overlay, type Layer, type Meter } from "../overlay.js";
import type { PinnedTree } from "./parts.js";

/** The rows at one moment: a state of the tree, with layers over it from the top down. */
export class View {
  constructor(
    readonly tree: PinnedTree,
    private readonly layers: readonly Layer[],
    private readonly meter?: Meter,
  ) {}

  get(key: ByteString): Uint8Array | undefined {
    for (const layer of this.layers) {
      const value = layer.get(key);
      if (value !== undefined) return value ?? undefined;
    }
    return this.tree.get(key);
  }

  scan(range: Range, options: ScanOptions, depth: number = 0): Row[] {
    const layer = this.layers[depth];
    if (!layer) return this.tree.scan(range, options);
    if (!layer.hasAny(range)) return this.scan(range, options, depth + 1);
    const scan = new MergedScan(layer, range, options, this.meter);
    while (scan.wantsMore(this.scan(scan.range, scan.round, depth + 1)));
    return scan.rows;
  }

  count(range: Range, enough?: number): Promise<number> {
    const { tree } = this;
    const bottom: Reader = {
      get: async (keys) => keys.map((key) => tree.get(key)),
      scan: async (range, options) => tree.scan(range, options),
      count: (range, enough) => tree.count(range, enough),
    };
    const whole = this.layers.reduceRight((below, layer) => overlay(below, layer, this.meter), bottom);
    return whole.count!(range, enough);
  }
}
