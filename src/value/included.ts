/** The objects that `include` has put on results. An entity may also have an `included` of its own. */
const marked = new WeakSet<object>();

type Included = Record<string, unknown>;

export function includedOf(result: object): Included | undefined {
  const { included } = result as { included?: Included };
  return included && marked.has(included) ? included : undefined;
}

/** Gives a result a new `included` to be filled, which starts with what an earlier `include` found. */
export function includedFor(result: object): Included {
  const included = { ...includedOf(result) };
  marked.add(included);
  return ((result as { included?: Included }).included = included);
}
