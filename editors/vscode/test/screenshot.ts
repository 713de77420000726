// Takes the README's picture: npm run screenshot

import * as path from "node:path";

import { repository, withWorkbench } from "./workbench";

const settings = {
  "breadcrumbs.enabled": false,
  "editor.fontFamily": "DejaVu Sans Mono",
  "editor.hover.above": false,
  "editor.lightbulb.enabled": "off",
  "editor.renderLineHighlight": "none",
  "workbench.activityBar.location": "hidden",
  "workbench.colorTheme": "Default Dark Modern",
};

void withWorkbench({ settings, viewport: { width: 1000, height: 520 } }, async (workbench) => {
  const { page } = workbench;
  await workbench.awaitStatus("1 fails, 2 hold");
  await workbench.runCommand("View: Close Primary Side Bar");
  await workbench.token("holds").waitFor();
  await workbench.hover("forwards", "Counterexample");
  await page.waitForTimeout(1000); // The hover fades in.
  await page.screenshot({ path: path.join(repository, "docs/screenshot.png") });
});
