import assert from "node:assert/strict";
import { copyFileSync, existsSync, writeFileSync } from "node:fs";
import * as path from "node:path";
import { test } from "node:test";

import { withWorkbench, writeJSON } from "./workbench";

const limits = { timeout: 600_000 };

test("leads from a failing assertion to a fixed build", limits, () =>
  withWorkbench({}, async (workbench) => {
    const { page, folder } = workbench;
    const squiggle = page.locator(".squiggly-error").first();
    await workbench.awaitStatus("1 fails, 2 hold");
    await squiggle.waitFor();
    await workbench.token("holds").waitFor();

    const failure = await workbench.hover("forwards", "telnet is blocked");
    await failure.getByText("edge.c").first().waitFor();
    await workbench.hover("fw", "blocklist");

    await workbench.click("forwards");
    await workbench.runCommand("Yaksha: Save Counterexample as pcap");
    await page.locator(".notification-list-item", { hasText: "Saved the counterexample" }).waitFor();
    assert.ok(existsSync(path.join(folder, "edge-8.pcap")));

    await workbench.click("must");
    await workbench.complete("mapLookup(fw, blo", "blocklist");
    await page.keyboard.type(").");
    await workbench.awaitStatus("1 fails, 3 hold");

    copyFileSync(path.join(folder, "edge_fixed.o"), path.join(folder, "edge.o"));
    await workbench.awaitStatus("4 hold");
    await squiggle.waitFor({ state: "detached" });

    await workbench.runCommand("Yaksha: Restart Language Server");
    await workbench.runCommand("Yaksha: Show Disassembly");
    await page.locator(".tab", { hasText: ".yqasm" }).waitFor();
    await workbench.token("eth.type").waitFor();
  }),
);

test("explains the YAML tool, and runs no program of an untrusted workspace", limits, () =>
  withWorkbench(
    {
      untrusted: true,
      program: "~/edge/yaml-yq",
      prepare(folder) {
        const chosen = path.join(folder, "chosen");
        writeFileSync(path.join(folder, "yaml-yq"), "#!/bin/sh\necho yq version v4.44.1\n", { mode: 0o755 });
        writeFileSync(chosen, '#!/bin/sh\ntouch "$0.ran"\n', { mode: 0o755 });
        writeJSON(path.join(folder, ".vscode/settings.json"), { "yaksha.path": chosen });
      },
    },
    async (workbench) => {
      await workbench.awaitStatus("not running");
      await workbench.page.locator(".notification-list-item", { hasText: "yaml-yq is the YAML tool" }).waitFor();
      assert.equal(existsSync(path.join(workbench.folder, "chosen.ran")), false);
    },
  ),
);
