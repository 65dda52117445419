import type { VNode } from "preact";
import { toCell, type JsonObject } from "../../values.js";
import { Dialog } from "../parts/dialog.js";
import { Grid } from "../parts/grid.js";
import { Text } from "../parts/text.js";

interface Props {
  readonly mine: JsonObject;
  /** Absent if the entity was deleted. */
  readonly theirs: JsonObject | undefined;
  readonly isNew: boolean;
  readonly onClose: () => void;
  readonly onTakeTheirs: () => void;
  readonly onOverwrite: () => void;
}

const SHOWN_LENGTH = 1000;

export function ConflictDialog({ mine, theirs, isNew, onClose, onTakeTheirs, onOverwrite }: Props): VNode {
  const sides = [new Map(Object.entries(mine)), new Map(Object.entries(theirs ?? {}))];
  const names = [...new Set(sides.flatMap((side) => [...side.keys()]))];
  const differs = (name: string): boolean =>
    new Set(sides.map((side) => JSON.stringify(side.get(name)))).size > 1;
  const title = isNew ? "This key is taken" : `Someone else ${theirs ? "changed" : "deleted"} this entity`;
  return (
    <Dialog title={title} onClose={onClose}>
      <p>Nothing was saved. The properties that differ come first.</p>
      <Grid label="Both versions" columns={["Property", "Yours", "Stored now"]}>
        {[...names.filter(differs), ...names.filter((name) => !differs(name))].map((name) => (
          <tr key={name} class={differs(name) ? "differs" : undefined}>
            <th scope="row">
              <Text>{name}</Text>
            </th>
            {sides.map((side, i) => {
              const cell = side.has(name) ? toCell(side.get(name)!, SHOWN_LENGTH) : undefined;
              return (
                <td key={i} class="wrapped">
                  <Text>{cell?.text ?? ""}</Text> <span class="type">{cell?.type ?? "absent"}</span>
                </td>
              );
            })}
          </tr>
        ))}
      </Grid>
      <div class="actions">
        <button onClick={onClose}>Keep editing</button>
        <button onClick={onTakeTheirs}>Discard mine</button>
        <button class="danger" onClick={onOverwrite}>
          Overwrite with mine
        </button>
      </div>
    </Dialog>
  );
}
