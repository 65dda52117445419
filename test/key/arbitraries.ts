import { Key, type KeyId } from "ancestore";
import fc from "fast-check";

/** Delimiters, escapes, digits, and the characters on which UTF-16 and UTF-8 order disagree. */
const AWKWARD = [..."\0\x01\x02ab/:?%\"'\\ +{}\n-017=\x7f\x80é\u07ff\u0800\u200b\ufeff\uffff😀😁\u{10ffff}"];

export const anyText = (minLength = 1) =>
  fc.oneof(
    fc.string({ unit: fc.constantFrom(...AWKWARD), minLength, maxLength: 4 }),
    fc.string({ unit: "binary", minLength, maxLength: 8 }),
  );

/** Favours the neighbours of powers of two, where lengths change and doubles round. */
export const anyInt64 = fc.oneof(
  fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
  fc
    .tuple(fc.bigInt(0n, 63n), fc.bigInt(-3n, 3n), fc.constantFrom(1n, -1n))
    .map(([power, offset, sign]) => BigInt.asIntN(64, sign * (2n ** power + offset))),
);

const anyId: fc.Arbitrary<KeyId> = fc.oneof(
  anyInt64.filter((id) => id !== 0n),
  anyText(),
  fc.constantFrom<KeyId>(1, "1", "a"),
);

const anyElement = fc.tuple(fc.oneof(fc.constantFrom("A", "B"), fc.constant("A"), anyText()), anyId);

/** Complete keys, which often share a namespace and the start of a path. */
export const anyKey: fc.Arbitrary<Key> = fc
  .tuple(fc.array(anyElement, { minLength: 1, maxLength: 3 }), fc.oneof(fc.constant(""), anyText(0)))
  .map(([path, namespace]) => Key.of(...(path.flat() as [string, ...KeyId[]]), { namespace }));

/** Some keys, with all their ancestors. */
export const anyFamily: fc.Arbitrary<Key[]> = fc
  .array(anyKey, { minLength: 2, maxLength: 6 })
  .map((keys) => keys.flatMap((key) => [key, key.parent ?? key, key.root]));
