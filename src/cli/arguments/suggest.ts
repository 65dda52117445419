/** A sentence that offers the closest of the names, with a space before it, or nothing if none is close. */
export function suggestion(given: string, names: readonly string[]): string {
  const typed = given.toLowerCase();
  const bare = typed.replace(/^-+/, "");
  let best: string | undefined;
  let least = bare.length > 4 ? 3 : 2;
  for (const name of names) {
    const known = name.toLowerCase();
    const cost = Math.min(distance(typed, known), bare.length > 2 && known.startsWith(typed) ? 1 : Infinity);
    if (cost < least) [best, least] = [name, cost];
  }
  return best === undefined ? "" : ` Did you mean ${best}?`;
}

/** Counts insertions, deletions, replacements and swaps of neighbours. */
function distance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, j) => j)];
  for (let i = 1; i <= a.length; i++) {
    const [above, row] = [rows[i - 1]!, [i]];
    for (let j = 1; j <= b.length; j++) {
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      const replace = above[j - 1]! + (a[i - 1] === b[j - 1] ? 0 : 1);
      row[j] = Math.min(
        above[j]! + 1,
        row[j - 1]! + 1,
        replace,
        swapped ? rows[i - 2]![j - 2]! + 1 : Infinity,
      );
    }
    rows.push(row);
  }
  return rows[a.length]![b.length]!;
}
