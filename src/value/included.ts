/** The objects that `include` has put on results. An entity may also have an `included` of its own. */
const marked = new WeakSet<object>();

type Included = Record<string, unknown>;

export function includedOf(result: object): Included | undefined {
  const { included } = result as { included?: Included };
  return included && marked.has(included) ? included : undefined;
}

/** It adds to what an earlier `include` found. */
export function addIncluded(result: object, found: Included): void {
  const included = { ...includedOf(result), ...found };
  marked.add(included);
  (result as { included?: Included }).included = included;
}
