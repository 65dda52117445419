import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { gqlKey } from "../../gql-text.js";
import { parseKeyPath } from "../../key-path.js";
import { Text } from "../parts/text.js";

/** A key in each form, to copy. */
export function KeyForms({
  path,
  urlsafe,
}: {
  readonly path: string;
  readonly urlsafe: string | undefined;
}): VNode {
  const [copied, setCopied] = useState<string>();
  const forms = { Path: path, "Key string": urlsafe, GQL: gqlKey(path), Code: asCode(path) };
  const copy = (name: string, text: string): void =>
    void navigator.clipboard.writeText(text).then(() => setCopied(name));
  return (
    <dl class="key-forms">
      {Object.entries(forms).map(
        ([name, text]) =>
          text && (
            <div key={name}>
              <dt>{name}</dt>
              <dd>
                <code>
                  <Text>{text}</Text>
                </code>
                <button class="quiet" aria-label={`Copy ${name}`} onClick={() => copy(name, text)}>
                  {copied === name ? "Copied" : "Copy"}
                </button>
              </dd>
            </div>
          ),
      )}
    </dl>
  );
}

function asCode(path: string): string {
  const { steps, namespace } = parseKeyPath(path);
  const parts = steps.flatMap(({ kind, id, isName }) => [
    JSON.stringify(kind),
    isName ? JSON.stringify(id) : Number.isSafeInteger(Number(id)) ? id : `${id}n`,
  ]);
  if (namespace) parts.push(`{ namespace: ${JSON.stringify(namespace)} }`);
  return `Key.of(${parts.join(", ")})`;
}
