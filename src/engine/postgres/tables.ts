/** Finds a database's tables when it is opened, or creates them. */
import { DatastoreError } from "../../errors.js";
import type { ClientPool } from "./clients/client-pool.js";
import type { HeldClient } from "./clients/held-client.js";
import { lostRace, sqlState } from "./failures.js";
import { aboutTable, FENCES, statementsFor, type Statements } from "./statements.js";

const UNDEFINED_TABLE = "42P01";

/** What `CREATE TABLE IF NOT EXISTS` raises when another session creates the table at the same moment. */
const CREATED_MEANWHILE = ["23505", "42P07", "42710"];

type About = [version: string, schema: string | null, process: string];

/** It looks before it creates, so that a role with no right to create can open existing tables. */
export async function prepareTables(
  client: HeldClient,
  clients: ClientPool,
  table: string,
  readOnly: boolean,
): Promise<Statements> {
  const [about] = await client.query<About>(aboutTable(table));
  const [version, schema, process] = about!;
  // A pooler may give each transaction another server connection, which lacks the statements prepared on the last.
  if (Number(process) !== client.serverProcess) clients.prepares = false;
  // With its schema, the name means one table on every connection, whatever that one's search path.
  const path = table.includes(".") || schema === null ? table.split(".") : [schema, table];
  const sql = statementsFor(path, version, clients.timeout);
  for (let attempt = 1; !(await hasTables(client, sql)); attempt++) {
    if (readOnly) throw new DatastoreError("NOT_FOUND", `There is no database in the table ${table}.`);
    try {
      for (const statement of sql.create) await client.query(statement);
    } catch (error) {
      if (attempt >= 10 || !(lostRace(error) || CREATED_MEANWHILE.includes(sqlState(error) ?? "")))
        throw error;
    }
  }
  await client.begin(sql.beginSnapshot);
  await client.query(sql.rollback);
  clients.primary.probeStatement = sql.identifyPrimary;
  return sql;
}

async function hasTables(client: HeldClient, sql: Statements): Promise<boolean> {
  try {
    const [row] = await client.query<[string]>(sql.probe);
    return Number(row?.[0]) >= FENCES;
  } catch (error) {
    if (sqlState(error) === UNDEFINED_TABLE) return false;
    throw error;
  }
}
