import type { VNode } from "preact";
import type { Index } from "../../protocol.js";
import { useCall } from "../api.js";
import { Alert } from "../parts/alert.js";
import { number, size } from "../parts/amounts.js";
import { Grid } from "../parts/grid.js";
import { Heading } from "../parts/heading.js";
import { Text } from "../parts/text.js";

export function Indexes(): VNode {
  const { value: indexes, failure } = useCall("indexes", {}, { mode: "polled" });
  const sizes = useCall("sizes", {}).value?.indexes;
  return (
    <>
      <Heading
        title="Indexes"
        detail="Those that models have declared. Every other property has one too, unless it is excluded."
      />
      <Alert failure={failure} />
      {indexes?.length === 0 && <p class="empty">No model has declared an index.</p>}
      {!!indexes?.length && (
        <Grid label="Declared indexes" columns={["Index", "Type", "State", "Size"]} numeric={["Size"]}>
          {indexes.map((index) => (
            <tr key={index.name}>
              <th scope="row" class="key">
                <Text>{index.name}</Text>
              </th>
              <td>
                <Text>
                  {index.type + (index.target ? ` to ${index.target}, ${index.onDelete} on delete` : "")}
                </Text>
              </td>
              <td>
                <State index={index} />
              </td>
              <td class="numeric">
                {sizes ? size(sizes.find(({ name }) => name === index.name)?.bytes ?? 0) : "…"}
              </td>
            </tr>
          ))}
        </Grid>
      )}
    </>
  );
}

function State({ index: { name, state, progress } }: { index: Index }): VNode {
  return (
    <>
      <span class={`badge ${state}`}>{state}</span>{" "}
      {progress && (
        <>
          <progress aria-label={name} value={progress.done} max={progress.total} /> {number(progress.done)} of{" "}
          {number(progress.total)}
        </>
      )}
    </>
  );
}
