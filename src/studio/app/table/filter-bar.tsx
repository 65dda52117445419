import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { gqlValue } from "../../gql-text.js";
import type { Results } from "../../protocol.js";
import { cut, open, toCell, TYPES, type Type } from "../../values.js";
import { blank, problemOf, toJson } from "../editor/draft.js";
import { SingleValue, TypeSelect } from "../editor/single-value.js";
import { Alert } from "../parts/alert.js";
import { Text, visible } from "../parts/text.js";
import { go, type Route } from "../routes.js";
import { filtersOf, OPERATORS, withFilters, type Filter } from "./browse-query.js";

interface Props {
  readonly route: Route;
  readonly indexed: readonly string[];
  /** A new filter's value starts with the type that its column has here. */
  readonly results: Results | undefined;
}

const OPERAND_TYPES = TYPES.filter((type) => !["array", "object", "undefined", "double"].includes(type));

export function FilterBar({ route, indexed, results }: Props): VNode {
  const [isAdding, setAdding] = useState(false);
  const filters = filtersOf(route);
  const typeOf = (property: string): Type => {
    const column = results?.columns.indexOf(property) ?? -1;
    const types = results?.rows.map(({ cells }) => (cells[column]?.item ?? cells[column])?.type) ?? [];
    return types.find((type) => type && type !== "null" && OPERAND_TYPES.includes(type)) ?? "string";
  };
  return (
    <>
      {route.key && (
        <Chip
          text={`under ${route.key}`}
          onRemove={() => go({ ...route, key: undefined, cursor: undefined })}
        />
      )}
      {filters.map(([property, operator, value], i) => (
        <Chip
          key={i}
          text={`${property} ${operator} ${typeof value === "string" ? JSON.stringify(value) : toCell(value).text}`}
          onRemove={() => go(withFilters(route, filters.toSpliced(i, 1)))}
        />
      ))}
      <button aria-expanded={isAdding} disabled={indexed.length === 0} onClick={() => setAdding(!isAdding)}>
        Add filter
      </button>
      {isAdding && (
        <FilterForm
          indexed={indexed}
          typeOf={typeOf}
          onAdd={(filter) => (setAdding(false), go(withFilters(route, [...filters, filter])))}
        />
      )}
    </>
  );
}

function Chip({ text, onRemove }: { text: string; onRemove: () => void }): VNode {
  return (
    <span class="chip">
      <Text>{cut(text, 80)}</Text>
      <button class="remove" aria-label={`Remove the filter ${visible(cut(text, 80))}`} onClick={onRemove} />
    </span>
  );
}

interface FormProps {
  readonly indexed: readonly string[];
  readonly typeOf: (property: string) => Type;
  readonly onAdd: (filter: Filter) => void;
}

function FilterForm({ indexed, typeOf, onAdd }: FormProps): VNode {
  const [property, setProperty] = useState(indexed[0]!);
  const [operator, setOperator] = useState<Filter[1]>("=");
  const [operand, setOperand] = useState(() => blank({ type: typeOf(property) }));
  const [problem, setProblem] = useState<string>();
  const submit = (event: Event): void => {
    event.preventDefault();
    if (problemOf(operand)) return setProblem(problemOf(operand));
    const value = toJson(operand);
    if (gqlValue(value, "") === undefined) return setProblem(`No filter can take ${open(value).text}.`);
    onAdd([property, operator, value]);
  };
  return (
    <form class="filter-form" aria-label="New filter" onSubmit={submit}>
      <select
        aria-label="Property"
        value={property}
        onChange={({ currentTarget: { value } }) => (
          setProperty(value),
          setOperand(blank({ type: typeOf(value) }))
        )}
      >
        {indexed.map((name) => (
          <option key={name} value={name}>
            {visible(name)}
          </option>
        ))}
      </select>
      <select
        aria-label="Operator"
        value={operator}
        onChange={(event) => setOperator(event.currentTarget.value as Filter[1])}
      >
        {OPERATORS.map((each) => (
          <option key={each}>{each}</option>
        ))}
      </select>
      <TypeSelect label="the filter" draft={operand} types={OPERAND_TYPES} onChange={setOperand} />
      <SingleValue label="the filter" draft={operand} onChange={setOperand} oneLine />
      <button class="primary">Apply</button>
      <Alert failure={problem === undefined ? undefined : { message: problem }} />
    </form>
  );
}
