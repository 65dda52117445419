import { crc32 } from "node:zlib";
import fc from "fast-check";
import { expect, test } from "vitest";
import { writeChecksum } from "../../src/codec/checksum.js";

test("a checksum is zlib's CRC-32 at every length", () => {
  const contents = fc.uint8Array({ minLength: 6, maxLength: 800, size: "max" });
  const agrees = (content: Uint8Array, at: number) => {
    const bytes = Buffer.from(content);
    writeChecksum(bytes, at);
    expect(bytes.readUInt32BE(at)).toBe(crc32(bytes.subarray(at + 4)));
  };
  fc.assert(fc.property(contents, fc.nat(2), agrees), { seed: 1, numRuns: 1000 });
});
