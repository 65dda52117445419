import type { VNode } from "preact";
import { useRef } from "preact/hooks";
import type { Outline } from "../../protocol.js";
import { useCall } from "../api.js";
import { Alert } from "../parts/alert.js";
import { href, PageNamespace, useRoute, type Route } from "../routes.js";
import { Browse } from "../views/browse.js";
import { Changes } from "../views/changes.js";
import { Console } from "../views/console.js";
import { EntityView } from "../views/entity.js";
import { Indexes } from "../views/indexes.js";
import { NewEntity } from "../views/new-entity.js";
import { Overview } from "../views/overview.js";
import { GoToKey } from "./go-to-key.js";
import { Sidebar } from "./sidebar.js";
import { ThemeSwitch } from "./theme-switch.js";
import type { ViewProps } from "./view-props.js";

export function Shell(): VNode {
  const route = useRoute();
  const asked = useCall("outline", { namespace: route.namespace }, { mode: "polled" });
  const outline: Outline | undefined = asked.value && {
    ...asked.value,
    namespace: route.namespace ?? asked.value.namespace,
  };
  const counted = useCall("counts", outline && { namespace: outline.namespace }, { mode: "polled" });
  const counts = counted.loading || !counted.value ? undefined : new Map(counted.value);
  const main = useRef<HTMLElement>(null);
  return (
    <PageNamespace.Provider value={outline?.namespace ?? ""}>
      <header class="top">
        <button class="skip" onClick={() => main.current?.focus()}>
          Skip to content
        </button>
        <a class="brand" href={href({ view: "", namespace: route.namespace })}>
          <img src="icon.svg" alt="" width={22} height={22} /> ancestore <span>studio</span>
        </a>
        <GoToKey />
        {outline?.readOnly && <span class="badge">Read-only</span>}
        <ThemeSwitch />
      </header>
      {outline && <Sidebar route={route} outline={outline} counts={counts} />}
      <main ref={main} tabIndex={-1}>
        <Alert failure={asked.failure} />
        {outline && viewOf(route, { route, outline, counts })}
      </main>
    </PageNamespace.Provider>
  );
}

/** A new `key` gives the view a fresh state. */
function viewOf({ view, kind, key }: Route, props: ViewProps): VNode {
  const place = JSON.stringify([props.outline.namespace, kind, key]);
  if (view === "kind" && kind) return <Browse key={place} {...props} kind={kind} />;
  if (view === "entity" && key) return <EntityView key={place} {...props} path={key} />;
  if (view === "new") return <NewEntity key={place} {...props} />;
  if (view === "gql") return <Console key={place} {...props} />;
  if (view === "indexes") return <Indexes />;
  if (view === "changes") return <Changes />;
  return <Overview {...props} />;
}
