import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { parseKeyPath } from "../../key-path.js";
import type { Relatives } from "../../protocol.js";
import { useCall, type Pending } from "../api.js";
import { Alert } from "../parts/alert.js";
import { number } from "../parts/amounts.js";
import { KeyLink } from "../parts/key-link.js";
import { Text } from "../parts/text.js";
import { href, type Route } from "../routes.js";
import { withFilters } from "../table/browse-query.js";

const KEYS_AT_FIRST = 5;

/** A tree, whose branches load when they are opened. */
export function Children({ path }: { readonly path: string }): VNode {
  const found = useCall("children", { key: path });
  const depth = parseKeyPath(path).steps.length;
  return (
    <Groups found={found} none="Nothing is below it.">
      {(group) => (
        <Group
          key={group.kind}
          group={group}
          title={group.kind}
          all={{ view: "kind", kind: group.kind, key: path }}
        >
          {(child) => <Branch key={child} path={child} depth={depth} kind={group.kind} />}
        </Group>
      )}
    </Groups>
  );
}

export function Referrers({ path }: { readonly path: string }): VNode {
  const found = useCall("referrers", { key: path });
  const { namespace } = parseKeyPath(path);
  return (
    <Groups found={found} none="No indexed property holds this key.">
      {(group) => {
        const { kind, property } = group;
        const all = withFilters({ view: "kind", kind, namespace }, [[property, "=", { $key: path }]]);
        return (
          <Group key={href(all)} group={group} title={`${kind}.${property}`} all={all}>
            {(key) => (
              <li key={key}>
                <KeyLink path={key} />
              </li>
            )}
          </Group>
        );
      }}
    </Groups>
  );
}

function Groups<T>({
  found,
  none,
  children,
}: {
  found: Pending<T[]>;
  none: string;
  children: (group: T) => VNode;
}): VNode {
  if (found.failure) return <Alert failure={found.failure} />;
  if (!found.value?.length) return <p class="muted">{found.value ? none : "Loading…"}</p>;
  return <ul class="tree">{found.value.map(children)}</ul>;
}

interface GroupProps {
  readonly group: Relatives;
  readonly title: string;
  /** The table of them all. */
  readonly all: Route;
  readonly children: (key: string) => VNode;
}

function Group({ group: { count, atLeast, keys }, title, all, children }: GroupProps): VNode {
  const [isLong, setLong] = useState(false);
  const shown = isLong ? keys : keys.slice(0, KEYS_AT_FIRST);
  return (
    <li>
      <a class="group" href={href(all)}>
        <Text>{title}</Text> <span class="count">{number(count) + (atLeast ? "+" : "")}</span>
      </a>
      <ul>{shown.map(children)}</ul>
      {shown.length < keys.length && (
        <button class="quiet" onClick={() => setLong(true)}>
          Show more
        </button>
      )}
    </li>
  );
}

function Branch({ path, depth, kind }: { path: string; depth: number; kind: string }): VNode {
  const [isOpen, setOpen] = useState(false);
  return (
    <li>
      <button
        class="quiet disclosure"
        aria-label={`Below ${path}`}
        aria-expanded={isOpen}
        onClick={() => setOpen(!isOpen)}
      />
      <KeyLink path={path} skip={depth} kind={kind} />
      {isOpen && <Children path={path} />}
    </li>
  );
}
