import { scopeOf } from "../../../datastore/reads/lookups.js";
import { parseGql } from "../../../gql/parse.js";
import { GqlSource } from "../../../gql/tokens.js";
import { parseBinding, splitBinding } from "../../arguments/bindings.js";
import { defineCommand } from "../../command.js";
import { printQuery } from "../../results/print-query.js";
import { FORMAT_OPTION } from "../../results/print-rows.js";
import { counted } from "../../terminal/amounts.js";
import { readText } from "../../terminal/read-text.js";

export default defineCommand({
  summary: "Run a GQL query.",
  usage: "GQL [options]",
  details: "With - for GQL, the query is read from stdin.",
  examples: [
    'ancestore query --db ./data "SELECT * FROM Post ORDER BY score DESC LIMIT 10"',
    'ancestore query "SELECT slug, score FROM Post" --format csv > posts.csv',
    'ancestore query "SELECT * FROM Post WHERE owner = @who AND score > @1" --text who=ada --bind 1=5',
    'ancestore query "SELECT title FROM Post SEARCH @words LIMIT 5" --text words="key value sto*"',
    'ancestore query "SELECT name FROM City NEAREST place TO GEOPOINT(48.86, 2.35) WITHIN 50000"',
    'ancestore query "EXPLAIN ANALYZE SELECT * FROM Post WHERE score > 5"',
  ],
  options: {
    format: FORMAT_OPTION,
    bind: {
      type: "string",
      multiple: true,
      value: "NAME=VALUE",
      description: "Bind @NAME or @1 to a GQL value",
    },
    text: {
      type: "string",
      multiple: true,
      value: "NAME=TEXT",
      description: "Bind it to text, just as it is",
    },
  },
  positionals: [1, 1],
  async run(context) {
    const { positionals, options, namespace, open, write, message, io } = context;
    const { format = "table", bind = [], text = [] } = options;
    const bindings = new Map([
      ...bind.map((each) => parseBinding(each, namespace)),
      ...text.map(splitBinding),
    ]);
    const gql = positionals[0] === "-" ? await readText(context.stdin) : positionals[0]!;
    const statement = parseGql(new GqlSource([gql]), { namespace, bindings });
    const count = await printQuery(scopeOf(await open({ readOnly: true })), statement, {
      format,
      write,
      message,
    });
    if (count !== undefined && format === "table" && io.stderr.isTTY) message(counted(count, "row"));
  },
});
