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

void withWorkbench({ settings, viewport: { width: 1000, height: 610 } }, async (workbench) => {
  const { page } = workbench;
  await workbench.awaitStatus("1 fails, 2 hold");
  await workbench.runCommand("View: Close Primary Side Bar");
  await workbench.token("holds").waitFor();
  const hover = await workbench.hover("forwards", "Counterexample");
  await page.waitForTimeout(1000); // The hover fades in.

  // Drag its lower edge down, to show the packet's bytes too.
  const box = await hover.boundingBox();
  if (!box) throw new Error("The hover has gone.");
  const [x, edge] = [box.x + box.width / 2, box.y + box.height];
  await page.mouse.move(x, box.y + 10);
  await page.mouse.move(x, edge - 1, { steps: 5 });
  await page.mouse.down();
  await page.mouse.move(x, edge + 92, { steps: 5 });
  await page.mouse.up();
  await page.mouse.move(x, box.y + 10);
  await page.waitForTimeout(1000);
  await page.screenshot({ path: path.join(repository, "docs/screenshot.png") });
});
