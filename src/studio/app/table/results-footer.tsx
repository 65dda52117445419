import type { VNode } from "preact";
import type { Results } from "../../protocol.js";
import { downloadUrl } from "../api.js";
import { counted } from "../parts/amounts.js";
import { go, type Route } from "../routes.js";

interface Props {
  readonly route: Route;
  readonly namespace: string;
  readonly gql: string;
  readonly results: Results;
  /** The results are those of the page before. */
  readonly loading: boolean;
}

export function ResultsFooter({ route, namespace, gql, results, loading }: Props): VNode {
  const { rows, next, previous, omittedRows, omittedColumns, milliseconds } = results;
  const omitted = [
    ...(omittedRows > 0 ? [counted(omittedRows, "more row")] : []),
    ...(omittedColumns > 0 ? [counted(omittedColumns, "more column")] : []),
  ];
  const turn = (title: string, cursor: string | undefined): VNode => (
    // Disabling it would take the focus away.
    <button aria-disabled={!cursor || loading} onClick={() => cursor && !loading && go({ ...route, cursor })}>
      {title}
    </button>
  );
  return (
    <div class="footer">
      <span class="muted">
        {counted(rows.length, "row")} in {milliseconds.toFixed(0)} ms
        {omitted.length > 0 && `. A download has ${omitted.join(" and ")}.`}
      </span>
      <div class="actions">
        {(["csv", "json"] as const).map((format) => (
          <a key={format} class="button quiet" href={downloadUrl(namespace, gql, format)} download>
            Download {format.toUpperCase()}
          </a>
        ))}
        {turn("Previous", previous)}
        {turn("Next", next)}
      </div>
    </div>
  );
}
