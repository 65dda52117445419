import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { parseKeyPath } from "../../key-path.js";
import { useCall } from "../api.js";
import { Alert } from "../parts/alert.js";
import { entities, number } from "../parts/amounts.js";
import { Heading } from "../parts/heading.js";
import { Text } from "../parts/text.js";
import { go, href } from "../routes.js";
import type { ViewProps } from "../shell/view-props.js";
import {
  browseQuery,
  filtersOf,
  KEY,
  MOST_HITS,
  readFilters,
  sourceOf,
  withFilters,
} from "../table/browse-query.js";
import { FilterBar } from "../table/filter-bar.js";
import { ResultsFooter } from "../table/results-footer.js";
import { ResultsTable, type Controls } from "../table/results-table.js";

const COUNT_UP_TO = 10_000;

export function Browse({
  route,
  outline: { namespace, readOnly },
  counts,
  kind,
}: ViewProps & { kind: string }): VNode {
  const { asc, desc, search, cursor } = route;
  const gql = browseQuery(route, kind, namespace);
  const {
    value: results,
    failure,
    loading,
  } = useCall("query", { namespace, gql, cursor, live: true }, { mode: "live" });
  const indexed =
    useCall("properties", { namespace, kind }, { revision: results?.columns.join() }).value ?? [];
  const isSearchable = useCall("indexes", {}).value?.some(
    (index) => index.kind === kind && index.type === "text" && index.state === "ready",
  );

  const isFiltered = route.key !== undefined || filtersOf(route).length > 0;
  const counting = `SELECT COUNT_UP_TO(${COUNT_UP_TO}) ${sourceOf(route, kind, namespace)}`;
  const counted = useCall("query", isFiltered && !search ? { namespace, gql: counting } : undefined, {
    mode: "polled",
  });
  const matching = counted.loading
    ? undefined
    : (counted.value?.rows[0]?.cells[0]?.value as number | undefined);
  const share = matching === undefined ? "" : `${number(matching)}${matching === COUNT_UP_TO ? "+" : ""} of `;

  const ancestors = parseKeyPath(route.key ?? "").steps;
  const controls: Controls = {
    kind,
    // An ancestor of this kind is among the results itself.
    depth: ancestors.length - (ancestors.at(-1)?.kind === kind ? 1 : 0),
    indexed,
    asc,
    desc,
    onSort: search
      ? undefined
      : (column) =>
          go({
            ...route,
            asc: asc === column || desc === column ? undefined : column,
            desc: asc === column ? column : undefined,
            cursor: undefined,
          }),
    onFilter: (column, value) => go(withFilters(route, [...filtersOf(route), [column, "=", value]])),
  };
  const sorted = search ? undefined : (desc ?? asc);
  return (
    <>
      <Heading title={kind} detail={counts && share + entities(counts.get(kind) ?? 0)}>
        {results && !failure && <span class="live">Live</span>}
        <a class="button" href={href({ view: "gql", namespace: route.namespace, gql })}>
          Open as GQL
        </a>
        {!readOnly && (
          <a
            class="button primary"
            href={href({ view: "new", namespace: route.namespace, kind, key: route.key })}
          >
            New entity
          </a>
        )}
      </Heading>
      <div class="toolbar">
        {isSearchable && (
          <SearchBox
            kind={kind}
            text={search}
            onSearch={(text) =>
              go({ ...route, search: text || undefined, asc: undefined, desc: undefined, cursor: undefined })
            }
          />
        )}
        <FilterBar route={route} indexed={indexed} results={results} />
        {search && results?.rows.length === MOST_HITS && (
          <span class="muted">These are the best {MOST_HITS}.</span>
        )}
        {sorted && sorted !== KEY && (
          <span class="muted">
            A sort lists only the entities that have <Text>{sorted}</Text>.
          </span>
        )}
      </div>
      {!readFilters(route) && (
        <Alert failure={{ message: "The filters in this address are damaged, so none is applied." }} />
      )}
      {failure?.code === "INVALID_CURSOR" ? (
        <p class="empty">
          This page is not one of these results.{" "}
          <a href={href({ ...route, cursor: undefined })}>Go to the first</a>
        </p>
      ) : (
        <Alert failure={failure} />
      )}
      {results && <ResultsTable results={results} loading={loading} controls={controls} />}
      {results && (
        <ResultsFooter route={route} namespace={namespace} gql={gql} results={results} loading={loading} />
      )}
    </>
  );
}

function SearchBox({
  kind,
  text,
  onSearch,
}: {
  kind: string;
  text: string | undefined;
  onSearch: (text: string) => void;
}): VNode {
  const [typed, setTyped] = useState(text ?? "");
  useEffect(() => setTyped(text ?? ""), [text]);
  return (
    <form
      role="search"
      aria-label="Text"
      onSubmit={(event) => (event.preventDefault(), onSearch(typed.trim()))}
    >
      <input
        type="search"
        aria-label="Search text"
        placeholder={`Search ${kind}`}
        value={typed}
        onInput={({ currentTarget: { value } }) => (setTyped(value), value === "" && onSearch(""))}
      />
    </form>
  );
}
