import type { VNode } from "preact";
import { parseKeyPath } from "../../key-path.js";
import { number } from "../parts/amounts.js";
import { Text, visible } from "../parts/text.js";
import { go, href } from "../routes.js";
import type { ViewProps } from "./view-props.js";

const PAGES = { "": "Overview", gql: "Query", indexes: "Indexes", changes: "Change log" };

export function Sidebar({ route, outline, counts }: ViewProps): VNode {
  const { namespace, namespaces, kinds } = outline;
  const hasNamespaces = namespaces.some(Boolean);
  const here = hasNamespaces ? { namespace } : {};
  const currentKind = route.kind ?? parseKeyPath(route.key ?? "").steps.at(-1)?.kind;
  return (
    <nav class="sidebar" aria-label="Database">
      {hasNamespaces && (
        <label>
          <span class="caption">Namespace</span>
          <select
            value={namespace}
            onChange={(event) => go({ view: "", namespace: event.currentTarget.value })}
          >
            {namespaces.map((name) => (
              <option key={name} value={name}>
                {visible(name) || "(default)"}
              </option>
            ))}
          </select>
        </label>
      )}
      <ul>
        {Object.entries(PAGES).map(([view, title]) => (
          <li key={view}>
            <a href={href({ view, ...here })} aria-current={route.view === view ? "page" : undefined}>
              {title}
            </a>
          </li>
        ))}
      </ul>
      <p class="caption" id="kinds">
        Kinds
      </p>
      <ul aria-labelledby="kinds">
        {kinds.map((kind) => (
          <li key={kind}>
            <a
              href={href({ view: "kind", kind, ...here })}
              aria-current={kind === currentKind ? "page" : undefined}
            >
              <Text>{kind}</Text> {counts && <span class="count">{number(counts.get(kind) ?? 0)}</span>}
            </a>
          </li>
        ))}
      </ul>
    </nav>
  );
}
