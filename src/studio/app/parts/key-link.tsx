import type { VNode } from "preact";
import { parseKeyPath, type Step } from "../../key-path.js";
import { cut } from "../../values.js";
import { entityRoute, href } from "../routes.js";
import { Text } from "./text.js";

const ID_LENGTH = 48;

interface Props {
  readonly path: string;
  /** How many of the first steps go without saying. */
  readonly skip?: number;
  /** The last kind goes without saying. */
  readonly kind?: string | undefined;
}

export function KeyLink({ path, skip = 0, kind }: Props): VNode {
  const steps = parseKeyPath(path).steps.slice(skip);
  return (
    <a class="key" href={href(entityRoute(path))} title={path}>
      {steps.map((step, i) =>
        i < steps.length - 1 ? (
          <span key={i} class="ancestor">
            <Text>{stepText(step)}</Text>
            {" / "}
          </span>
        ) : (
          <Text key={i}>{step.kind === kind ? idText(step) : stepText(step)}</Text>
        ),
      )}
    </a>
  );
}

export function stepText(step: Step): string {
  return `${step.kind}:${idText(step)}`;
}

/** A name that looks like a number is another id than that number. */
function idText({ id, isName }: Step): string {
  return isName && /^-?\d+$/.test(id) ? `"${id}"` : cut(id, ID_LENGTH);
}
