import type { VNode } from "preact";
import { toCell, type JsonObject } from "../../values.js";
import { Dialog } from "../parts/dialog.js";
import { Grid } from "../parts/grid.js";
import { Text } from "../parts/text.js";
import { differences } from "./unsaved-edits.js";

interface Props {
  readonly mine: JsonObject;
  /** Absent if the entity was deleted. */
  readonly theirs: JsonObject | undefined;
  /** What both started from. Absent for a new entity. */
  readonly base: JsonObject | undefined;
  readonly onClose: () => void;
  readonly onTakeTheirs: () => void;
  readonly onOverwrite: () => void;
}

const SHOWN_LENGTH = 1000;

export function ConflictDialog({ mine, theirs, base, onClose, onTakeTheirs, onOverwrite }: Props): VNode {
  const sides = [new Map(Object.entries(mine)), new Map(Object.entries(theirs ?? {}))];
  const names = [...new Set(sides.flatMap((side) => [...side.keys()]))];
  const differing = differences(mine, theirs ?? {});
  const changers = Object.entries({ you: mine, them: theirs ?? {} }).map(
    ([who, side]) => [who, differences(base ?? {}, side)] as const,
  );
  const title = !base ? "This key is taken" : `Someone else ${theirs ? "changed" : "deleted"} this entity`;
  return (
    <Dialog title={title} onClose={onClose}>
      <p>
        Nothing was saved.{" "}
        {base && theirs && "Saving now keeps their value of each property that you did not change."}
      </p>
      <Grid label="Both versions" columns={["Property", "Yours", "Stored now", "Changed by"]}>
        {[...new Set([...differing, ...names])].map((name) => (
          <tr key={name} class={differing.includes(name) ? "differs" : undefined}>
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
            <td>{changers.flatMap(([who, changed]) => (changed.includes(name) ? who : [])).join(" and ")}</td>
          </tr>
        ))}
      </Grid>
      <div class="actions">
        <button onClick={onClose}>Keep editing</button>
        <button onClick={onTakeTheirs}>Discard mine</button>
        <button class="danger" onClick={onOverwrite}>
          {base && theirs ? "Save my changes" : "Save mine"}
        </button>
      </div>
    </Dialog>
  );
}
