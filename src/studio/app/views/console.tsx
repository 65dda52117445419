import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { gqlName } from "../../gql-text.js";
import { call, useCall } from "../api.js";
import { GqlEditor } from "../console/gql-editor.js";
import { Alert } from "../parts/alert.js";
import { Heading } from "../parts/heading.js";
import { go } from "../routes.js";
import type { ViewProps } from "../shell/view-props.js";
import { ResultsFooter } from "../table/results-footer.js";
import { ResultsTable } from "../table/results-table.js";

export function Console({ route, outline: { namespace, kinds } }: ViewProps): VNode {
  const { gql, cursor } = route;
  const [runs, setRuns] = useState(0);
  const [example] = useState(`SELECT * FROM ${gqlName(kinds[0] ?? "Kind")} LIMIT 100`);
  const {
    value: results,
    failure,
    loading,
  } = useCall("query", gql ? { namespace, gql, cursor } : undefined, { revision: runs });
  const isExplanation = /^\s*EXPLAIN\b/i.test(gql ?? "");
  const run = (text: string): void =>
    text === gql && !cursor ? setRuns(runs + 1) : go({ ...route, gql: text, cursor: undefined });
  return (
    <>
      <Heading title="Query" detail={loading ? "Running…" : "GQL, in stored names"} />
      <GqlEditor
        gql={gql ?? example}
        failure={failure}
        names={{ kinds: () => kinds, properties: (kind) => call("properties", { namespace, kind }) }}
        onRun={run}
      />
      <Alert failure={failure} />
      {results?.plan && (
        <details class="plan" open={isExplanation}>
          <summary>Plan</summary>
          <pre>{results.plan.text}</pre>
        </details>
      )}
      {results?.plan?.advice && <p class="advice">{results.plan.advice}</p>}
      {gql && results && !isExplanation && (
        <>
          <ResultsTable results={results} loading={loading} />
          <ResultsFooter route={route} namespace={namespace} gql={gql} results={results} loading={loading} />
        </>
      )}
    </>
  );
}
