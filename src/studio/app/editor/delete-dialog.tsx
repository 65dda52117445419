import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Failure, Relatives, Stored } from "../../protocol.js";
import { call, failureOf, useCall } from "../api.js";
import { Alert } from "../parts/alert.js";
import { entities, number } from "../parts/amounts.js";
import { Dialog } from "../parts/dialog.js";
import { Text } from "../parts/text.js";

interface Props {
  readonly entity: Stored;
  readonly onClose: () => void;
  readonly onDeleted: () => void;
}

const KEYS_SHOWN = 3;

export function DeleteDialog({ entity: { key, version }, onClose, onDeleted }: Props): VNode {
  const preview = useCall("previewDelete", { key });
  const children = useCall("children", { key }).value ?? [];
  const [failure, setFailure] = useState<Failure>();
  const remove = async (): Promise<void> => {
    try {
      if (!(await call("delete", { key, version })).conflict) return onDeleted();
      setFailure({
        message:
          "Someone else has written this entity since you opened it, so nothing was deleted. Reload to see it.",
      });
    } catch (error) {
      setFailure(failureOf(error));
    }
  };
  const { deleted = [], cleared = [] } = preview.value ?? {};
  return (
    <Dialog title="Delete this entity?" onClose={onClose}>
      <p class="key">
        <Text>{key}</Text>
      </p>
      <Affected groups={deleted} fate="will be deleted with it" />
      <Affected groups={cleared} fate="will lose a reference" />
      {preview.value && deleted.length + cleared.length === 0 && <p>No other entity will change.</p>}
      {children.length > 0 && <p>Entities below it stay, unless they are listed above.</p>}
      <Alert failure={failure ?? preview.failure} />
      <div class="actions">
        <button onClick={onClose}>Cancel</button>
        <button class="danger" disabled={!preview.value} onClick={() => void remove()}>
          Delete
        </button>
      </div>
    </Dialog>
  );
}

function Affected({ groups, fate }: { groups: readonly Relatives[]; fate: string }): VNode | null {
  if (groups.length === 0) return null;
  return (
    <>
      <p>
        <strong>{entities(groups.reduce((sum, { count }) => sum + count, 0))}</strong> {fate}:
      </p>
      <ul>
        {groups.map(({ kind, count, keys }) => (
          <li key={kind}>
            {number(count)} <Text>{kind}</Text>{" "}
            <span class="key muted">
              <Text>{keys.slice(0, KEYS_SHOWN).join(", ") + (count > KEYS_SHOWN ? ", …" : "")}</Text>
            </span>
          </li>
        ))}
      </ul>
    </>
  );
}
