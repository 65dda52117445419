import { hasPgBouncer } from "../../test/support/pgbouncer.js";
import { hasPostgres } from "../../test/support/postgres.js";
import { findProgram, PATH } from "../../test/support/programs.js";

/** The system's Patroni comes first, since it is the one that sees the system's etcd client for Python. */
export const patroniProgram: string | undefined = findProgram("patroni", ["/usr/bin", ...PATH]);
export const etcdProgram: string | undefined = findProgram("etcd");

/** The Debian packages that the cluster needs and this machine lacks. */
export const missingPackages: readonly string[] = [
  ...(hasPostgres ? [] : ["postgresql"]),
  ...(patroniProgram ? [] : ["patroni", "python3-etcd"]),
  ...(etcdProgram ? [] : ["etcd-server"]),
  ...(hasPgBouncer ? [] : ["pgbouncer"]),
];
