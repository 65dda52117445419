import type { VNode } from "preact";
import { useCall } from "../api.js";
import { Alert } from "../parts/alert.js";
import { Grid } from "../parts/grid.js";
import { Heading } from "../parts/heading.js";
import { KeyLink } from "../parts/key-link.js";
import { Text } from "../parts/text.js";
import { parseKeyPath } from "../../key-path.js";

export function Changes(): VNode {
  const { value: changes, failure } = useCall("changes", {}, { mode: "live" });
  return (
    <>
      <Heading title="Change log" detail="The latest writes, in every namespace">
        {changes && !failure && <span class="live">Live</span>}
      </Heading>
      {failure?.code === "INVALID_ARGUMENT" ? (
        <p class="empty">{failure.message}</p>
      ) : (
        <Alert failure={failure} />
      )}
      {changes?.length === 0 && <p class="empty">The log is empty.</p>}
      {!!changes?.length && (
        <Grid
          label="Changes"
          columns={["Offset", "Time", "Change", "Key", "Properties"]}
          numeric={["Offset"]}
        >
          {changes.map(({ offset, time, type, key, summary }) => (
            <tr key={offset}>
              <td class="numeric">{offset}</td>
              <td class="date">{time}</td>
              <td>
                <span class={`badge ${type}`}>{type}</span>
              </td>
              <td>
                <KeyLink path={key} /> <Text>{parseKeyPath(key).namespace}</Text>
              </td>
              <td class="object">
                <Text>{summary}</Text>
              </td>
            </tr>
          ))}
        </Grid>
      )}
    </>
  );
}
