/** The readable form of a key, as `Key.toString` writes it. The page has no `Key`, so it takes the text apart. */

export interface Step {
  readonly kind: string;
  /** Empty in a key that is yet to get one. */
  readonly id: string;
  readonly isName: boolean;
}

export interface KeyPath {
  readonly steps: readonly Step[];
  readonly namespace: string;
}

const NAMESPACE = "?namespace=";
const INTEGER = /^-?\d+$/;

/** It makes what it can of any text. The server is the judge of a key. */
export function parseKeyPath(key: string): KeyPath {
  const [path = "", namespace = ""] = key.split(NAMESPACE);
  const steps = path.split("/").flatMap((element) => {
    const [kind = "", id = ""] = element.split(":");
    const step = {
      kind: unescape(kind),
      id: unescape(id.replace(/^"(.*)"$/s, "$1")),
      isName: !INTEGER.test(id),
    };
    return kind ? [step] : [];
  });
  return { steps, namespace: unescape(namespace) };
}

export function formatKeyPath({ steps, namespace }: KeyPath): string {
  const elements = steps.map(({ kind, id, isName }) => {
    const spelt = isName && INTEGER.test(id) ? `"${id}"` : escape(id);
    return `/${escape(kind)}${id && `:${spelt}`}`;
  });
  return elements.join("") + (namespace && NAMESPACE + escape(namespace));
}

/** As in a namespace's view, a key that names none is in that one. */
export function inNamespace(key: string, namespace: string): string {
  return key.includes(NAMESPACE) ? key : key + (namespace && NAMESPACE + escape(namespace));
}

function escape(text: string): string {
  return text.replace(/[%/:?"\s\p{Cc}\p{Cf}]/gu, encodeURIComponent);
}

function unescape(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
