import type { VNode } from "preact";
import { gqlValue } from "../../gql-text.js";
import type { Results } from "../../protocol.js";
import type { Cell, Json } from "../../values.js";
import { KeyLink } from "../parts/key-link.js";
import { Text, visible } from "../parts/text.js";
import { useTarget } from "../routes.js";
import { KEY } from "./browse-query.js";

/** What the table of one kind can do besides. */
export interface Controls {
  readonly kind: string;
  /** How many steps of every key the view has shown already. */
  readonly depth: number;
  /** The columns that can be sorted and filtered. */
  readonly indexed: readonly string[];
  readonly asc: string | undefined;
  readonly desc: string | undefined;
  readonly onSort: ((column: string) => void) | undefined;
  readonly onFilter: (column: string, value: Json) => void;
}

interface Props {
  readonly results: Results;
  readonly loading: boolean;
  readonly controls?: Controls;
}

const NUMERIC = ["number", "double", "bigint"];

export function ResultsTable({ results: { columns, rows }, loading, controls }: Props): VNode {
  if (rows.length === 0) return <p class="empty">Nothing was found.</p>;
  const keys = rows.flatMap(({ key }) => key ?? []);
  const types = columns.map((_, i) => typesIn(rows.map(({ cells }) => cells[i])));
  return (
    <div class="grid fill" role="region" aria-label="Results" aria-busy={loading} tabIndex={0}>
      <table onKeyDown={moveBetweenRows}>
        <thead>
          <tr>
            {keys.length > 0 && <Header name={KEY} types={[]} controls={controls} />}
            {columns.map((name, i) => (
              <Header key={name} name={name} types={types[i]!} controls={controls} />
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map(({ key, cells }, row) => (
            <tr key={key ?? row}>
              {key && (
                <th scope="row">
                  <KeyLink path={key} skip={controls?.depth} kind={controls?.kind} />
                </th>
              )}
              {columns.map((name, i) => (
                <Data key={name} name={name} cell={cells[i]} controls={controls} />
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

function Header({
  name,
  types,
  controls,
}: {
  name: string;
  types: string[];
  controls: Controls | undefined;
}): VNode {
  const order = controls?.asc === name ? "ascending" : controls?.desc === name ? "descending" : undefined;
  const onSort = name === KEY || controls?.indexed.includes(name) ? controls?.onSort : undefined;
  const title = (
    <>
      <Text>{name === KEY ? "Key" : name || '""'}</Text> <span class="type">{types.join(", ")}</span>
    </>
  );
  const isNumeric = types.length > 0 && types.every((type) => NUMERIC.includes(type));
  return (
    <th scope="col" aria-sort={order} class={isNumeric ? "numeric" : undefined}>
      {onSort ? <button onClick={() => onSort(name)}>{title}</button> : title}
    </th>
  );
}

function Data({
  name,
  cell,
  controls,
}: {
  name: string;
  cell: Cell | null | undefined;
  controls: Controls | undefined;
}): VNode {
  const target = useTarget(cell?.text ?? "");
  if (!cell) return <td />;
  const { type, text, value } = cell;
  const canFilter =
    value !== undefined &&
    gqlValue(value, "") !== undefined &&
    !cell.isExcluded &&
    controls?.indexed.includes(name);
  return (
    <td class={`${type}${NUMERIC.includes(type) ? " numeric" : ""}`}>
      {type === "key" ? <KeyLink path={target} /> : <Text>{text}</Text>}
      {canFilter && (
        // The keyboard has the filter form, and is spared a stop in every cell.
        <button
          class="filter-by"
          tabIndex={-1}
          title="Filter by this value"
          aria-label={`Filter by ${visible(name)} = ${visible(text)}`}
          onClick={() => controls!.onFilter(name, value)}
        />
      )}
    </td>
  );
}

function typesIn(cells: readonly (Cell | null | undefined)[]): string[] {
  const types = cells.flatMap((cell) =>
    !cell || cell.type === "null" || cell.type === "undefined" ? [] : cell.type,
  );
  return [...new Set(types)];
}

/** The up and down arrows go from one key to the next. */
function moveBetweenRows(event: KeyboardEvent): void {
  const row = (event.target as Element).closest("tbody tr");
  const next = { ArrowDown: row?.nextElementSibling, ArrowUp: row?.previousElementSibling }[event.key];
  if (!next) return;
  event.preventDefault();
  next.querySelector("a")?.focus();
}
