/** All that a view shows follows from the address, after its `#`. So links, reloading and the back button work. */
import { createContext } from "preact";
import { useContext, useEffect, useState } from "preact/hooks";
import { inNamespace, parseKeyPath } from "../key-path.js";

export interface Route {
  readonly view: string;
  readonly namespace?: string | undefined;
  readonly kind?: string | undefined;
  /** Of the entity that is shown, of a new one's parent, or of the ancestor that a table is under. */
  readonly key?: string | undefined;
  /** The filters, as JSON. */
  readonly where?: string | undefined;
  readonly asc?: string | undefined;
  readonly desc?: string | undefined;
  readonly search?: string | undefined;
  readonly gql?: string | undefined;
  readonly cursor?: string | undefined;
}

export function href({ view, ...parts }: Route): string {
  const given = Object.entries(parts).filter((entry): entry is [string, string] => entry[1] !== undefined);
  const query = new URLSearchParams(given).toString().replace(/%2F|%3A/g, decodeURIComponent);
  return `#/${view}${query && `?${query}`}`;
}

export function entityRoute(key: string): Route {
  return { view: "entity", key };
}

/** The namespace that the page is showing. */
export const PageNamespace = createContext("");

/** Where a key leads that a property holds. */
export function useTarget(key: string): string {
  return inNamespace(key, useContext(PageNamespace));
}

export function go(route: Route, { replace = false } = {}): void {
  if (replace) location.replace(href(route));
  else location.assign(href(route));
}

export function useRoute(): Route {
  const [route, setRoute] = useState(current);
  useEffect(() => {
    const update = (): void => setRoute(current());
    addEventListener("hashchange", update);
    update();
    return () => removeEventListener("hashchange", update);
  }, []);
  return route;
}

function current(): Route {
  const [, view = "", query] = /^#\/(\w*)(?:\?(.*))?$/s.exec(location.hash) ?? [];
  const route: Route = { ...Object.fromEntries(new URLSearchParams(query)), view };
  return route.key === undefined ? route : { ...route, namespace: parseKeyPath(route.key).namespace };
}
