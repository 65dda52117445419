import type { ComponentChildren, VNode } from "preact";
import { useEffect } from "preact/hooks";
import { Text, visible } from "./text.js";

interface Props {
  readonly title: string;
  readonly detail?: ComponentChildren;
  /** The view's actions. */
  readonly children?: ComponentChildren;
}

export function Heading({ title, detail, children }: Props): VNode {
  useEffect(() => void (document.title = `${visible(title)} · ancestore studio`), [title]);
  return (
    <div class="heading">
      <h1>
        <Text>{title}</Text>
      </h1>
      <span class="muted">{detail}</span>
      <div class="actions">{children}</div>
    </div>
  );
}
