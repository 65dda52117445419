import type { ComponentChildren, VNode } from "preact";

interface Props {
  readonly label: string;
  readonly columns: readonly string[];
  /** Those of them that hold numbers. */
  readonly numeric?: readonly string[];
  readonly children: ComponentChildren;
}

/** A table with fixed columns. */
export function Grid({ label, columns, numeric = [], children }: Props): VNode {
  return (
    <div class="grid" role="region" aria-label={label} tabIndex={0}>
      <table>
        <thead>
          <tr>
            {columns.map((name) => (
              <th key={name} scope="col" class={numeric.includes(name) ? "numeric" : undefined}>
                {name}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>{children}</tbody>
      </table>
    </div>
  );
}
