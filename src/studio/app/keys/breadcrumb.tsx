import type { VNode } from "preact";
import { formatKeyPath, parseKeyPath } from "../../key-path.js";
import { stepText } from "../parts/key-link.js";
import { Text } from "../parts/text.js";
import { entityRoute, href } from "../routes.js";

export function Breadcrumb({ path }: { readonly path: string }): VNode {
  const { steps, namespace } = parseKeyPath(path);
  return (
    <nav class="breadcrumb" aria-label="Ancestors">
      <ol>
        {steps.map((step, i) => (
          <li key={i}>
            <a
              href={href(entityRoute(formatKeyPath({ steps: steps.slice(0, i + 1), namespace })))}
              aria-current={i === steps.length - 1 ? "page" : undefined}
            >
              <Text>{stepText(step)}</Text>
            </a>
          </li>
        ))}
      </ol>
    </nav>
  );
}
