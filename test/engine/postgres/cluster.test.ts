import { describe, expect, onTestFinished, test } from "vitest";
import { missingPackages } from "../../../scripts/failover/programs.js";
import { startChild } from "../../support/child.js";
import { isSelected } from "../../support/engines.js";
import { describeWith } from "../../support/servers.js";

const cluster = `a part of the cluster (apt-get install ${missingPackages.join(" ")})`;

function describeWithCluster(title: string, declare: () => void): void {
  if (isSelected("postgres")) describeWith(cluster, missingPackages.length === 0, title, declare);
  else describe.skip(title, declare);
}

describeWithCluster("a primary and a standby under Patroni", () => {
  test(
    "a failover loses no write, repeats none, and leaves no call hanging",
    { timeout: 300_000 },
    async () => {
      const run = startChild(new URL("../../../scripts/failover/main.ts", import.meta.url), ["--quick"]);
      // This runs before the SIGKILL of startChild, which would leave the servers running.
      onTestFinished(async () => {
        run.process.kill("SIGTERM");
        await run.exited;
      });
      const { code } = await run.exited;
      expect(code, run.output.stdout + run.output.stderr).toBe(0);
      expect(run.output.stdout).toContain("primary killed: reachable after");
      expect(run.output.stdout).toContain("ok      No acknowledged write is lost");
    },
  );
});
