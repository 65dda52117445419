export interface Row {
  readonly title: string;
  /** For a rate, which ends in "/s", more is better. For any other unit, less is. */
  readonly unit: string;
  /** One for each contender. */
  readonly values: readonly number[];
}

export function figure(value: number): string {
  return value.toLocaleString("en", { maximumSignificantDigits: 3 });
}

/** A Markdown table. The first two columns are text, and the rest are figures. */
export function table(header: readonly string[], body: readonly (readonly string[])[]): string {
  const widths = header.map((_, column) => Math.max(...[header, ...body].map((row) => row[column]!.length)));
  const rule = widths.map((width, column) => (column < 2 ? "-" : ":").padStart(width, "-"));
  const pad = (cell: string, column: number): string =>
    column < 2 ? cell.padEnd(widths[column]!) : cell.padStart(widths[column]!);
  return [header, rule, ...body].map((row) => `| ${row.map(pad).join(" | ")} |`).join("\n");
}

/** Each contender's figures, and then how many times better the first is than each of the others. */
export function comparisonTable(names: readonly string[], rows: readonly Row[]): string {
  const header = ["work", "unit", ...names, ...names.slice(1).map((name) => `against ${name}`)];
  const body = rows.map(({ title, unit, values }) => {
    const [first = NaN, ...others] = values;
    const ratios = others.map((other) => (unit.endsWith("/s") ? first / other : other / first));
    return [title, unit, ...values.map(figure), ...ratios.map((ratio) => `${ratio.toFixed(2)}x`)];
  });
  return table(header, body);
}
