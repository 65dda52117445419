/** The byte that starts each value in a record. These numbers are stored: never reuse one. */
export const TAG = {
  undefined: 0,
  null: 1,
  false: 2,
  true: 3,
  positiveInteger: 4,
  negativeInteger: 5,
  double: 6,
  bigint: 7,
  string: 8,
  date: 9,
  bytes: 10,
  buffer: 11,
  key: 12,
  point: 13,
  array: 14,
  object: 15,
  annotated: 16,
} as const;

/** The bits of the byte that follows `TAG.annotated`. */
export const ANNOTATION = { double: 1, excluded: 2, micros: 4, meaning: 8, key: 16 } as const;
