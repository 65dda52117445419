import type { VNode } from "preact";
import { useCall } from "../api.js";
import { Alert } from "../parts/alert.js";
import { number, size } from "../parts/amounts.js";
import { Grid } from "../parts/grid.js";
import { Heading } from "../parts/heading.js";
import { Text } from "../parts/text.js";
import { href } from "../routes.js";
import type { ViewProps } from "../shell/view-props.js";

export function Overview({ route, outline, counts }: ViewProps): VNode {
  const { namespace } = route;
  const { value: sizes, failure } = useCall("sizes", {});
  const sum = (values: Iterable<number>): number => [...values].reduce((a, b) => a + b, 0);
  const isShared = outline.namespaces.length > 1;
  const amounts = [
    "Entities",
    ...["Data", "Indexes"].map((name) => (isShared ? `${name}, all namespaces` : name)),
  ];
  const figures = {
    Entities: counts && number(sum(counts.values())),
    Kinds: number(outline.kinds.length),
    Namespaces: number(outline.namespaces.length),
    "On disk": sizes && size(sizes.diskBytes),
  };
  return (
    <>
      <Heading title="Overview" detail={outline.namespace && <Text>{outline.namespace}</Text>}>
        {!outline.readOnly && (
          <a class="button primary" href={href({ view: "new", namespace })}>
            New entity
          </a>
        )}
      </Heading>
      <Alert failure={failure} />
      <dl class="figures">
        {Object.entries(figures).map(([name, figure]) => (
          <div key={name} class="card">
            <dt>{name}</dt>
            <dd>{figure ?? "…"}</dd>
          </div>
        ))}
      </dl>
      {outline.kinds.length === 0 ? (
        <p class="empty">There are no entities here yet.</p>
      ) : (
        <Grid label="Sizes" columns={["Kind", ...amounts]} numeric={amounts}>
          {outline.kinds.map((kind) => (
            <tr key={kind}>
              <th scope="row">
                <a href={href({ view: "kind", kind, namespace })}>
                  <Text>{kind}</Text>
                </a>
              </th>
              <td class="numeric">{counts ? number(counts.get(kind) ?? 0) : "…"}</td>
              {[sizes?.kinds, sizes?.indexes].map((parts, i) => (
                <td key={i} class="numeric">
                  {parts ? size(sum(parts.flatMap((part) => (part.kind === kind ? part.bytes : [])))) : "…"}
                </td>
              ))}
            </tr>
          ))}
        </Grid>
      )}
    </>
  );
}
