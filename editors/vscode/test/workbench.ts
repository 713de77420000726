// Opens editors/testdata in a real VS Code, with the packaged extension and a fresh build of the server.

import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import * as path from "node:path";
import { createInterface } from "node:readline";
import { chromium, type Locator, type Page } from "playwright-core";

export const repository = path.resolve(__dirname, "../../..");

export interface Options {
  /** The user's settings. */
  settings?: Record<string, unknown>;
  /** The user's yaksha.path, in place of the fresh build. */
  program?: string;
  untrusted?: boolean;
  /** Changes the copy of editors/testdata before it is opened. */
  prepare?: (folder: string) => void;
  viewport?: { width: number; height: number };
}

export class Workbench {
  constructor(
    readonly page: Page,
    readonly folder: string,
  ) {}

  /** Waits for the extension's item in the status bar to say exactly this. */
  async awaitStatus(words: string): Promise<void> {
    await this.page.locator(".statusbar-item", { hasText: new RegExp(`^\\s*Yaksha: ${words}\\s*$`) }).waitFor();
  }

  /** Finds the first piece of an open file that holds a text. */
  token(text: string): Locator {
    return this.page.locator(".editor-instance .view-line").getByText(text).first();
  }

  /** Rests the pointer on a text, and returns the hover once it holds what is expected. */
  async hover(text: string, expected: string): Promise<Locator> {
    const hover = this.page.locator(".monaco-hover:visible", { hasText: expected });
    await retry(async () => {
      await this.page.mouse.move(0, 0);
      await this.page.mouse.move(...(await this.centreOf(text)), { steps: 2 });
      await hover.waitFor({ timeout: attemptMs });
    });
    return hover;
  }

  /** Puts the cursor in a text, once no hover is in the way. */
  async click(text: string): Promise<void> {
    await this.page.mouse.move(0, 0);
    await this.page.keyboard.press("Escape");
    await this.page.locator(".monaco-hover:visible").first().waitFor({ state: "hidden" });
    await this.page.mouse.click(...(await this.centreOf(text)));
  }

  // Playwright's own hover and click scroll the editor when something covers the text.
  private async centreOf(text: string): Promise<[number, number]> {
    const box = await this.token(text).boundingBox();
    // The line was drawn anew just then.
    if (!box) return this.centreOf(text);
    return [box.x + box.width / 2, box.y + box.height / 2];
  }

  /** Types at the end of the spec until a completion is offered, and takes it. */
  async complete(typed: string, suggestion: string): Promise<void> {
    await this.page.keyboard.press("Control+End");
    await this.page.keyboard.type(typed);
    await retry(async () => {
      await this.page.keyboard.press("Escape");
      await this.page.keyboard.press("Control+Space");
      await this.page.locator(".suggest-widget .focused", { hasText: suggestion }).waitFor({ timeout: attemptMs });
    });
    await this.page.keyboard.press("Tab");
  }

  async runCommand(title: string): Promise<void> {
    await retry(async () => {
      await this.page.keyboard.press("F1");
      await this.page.locator(".quick-input-box input").fill(`>${title}`, { timeout: attemptMs });
      await this.page.locator(".quick-input-list .monaco-list-row", { hasText: title }).click({ timeout: attemptMs });
    });
  }
}

const attemptMs = 6000;

// A redraw dismisses hovers and menus; a person would just ask again.
async function retry(attempt: () => Promise<void>, tries = 10): Promise<void> {
  await attempt().catch((error: unknown) => {
    if (tries === 1) throw error;
    return retry(attempt, tries - 1);
  });
}

const quietSettings = {
  "editor.minimap.enabled": false,
  "extensions.autoCheckUpdates": false,
  "extensions.ignoreRecommendations": true,
  "files.autoSave": "off",
  "git.enabled": false,
  "security.workspace.trust.startupPrompt": "never",
  "workbench.startupEditor": "none",
};

/** Runs a session with edge.yq open, and cleans up after it. */
export async function withWorkbench(options: Options, session: (workbench: Workbench) => Promise<void>): Promise<void> {
  const home = mkdtempSync(path.join(tmpdir(), "yaksha-vscode-"));
  const cleanups: (() => Promise<unknown>)[] = [];
  try {
    const folder = path.join(home, "edge");
    cpSync(path.join(repository, "editors/testdata"), folder, { recursive: true });
    options.prepare?.(folder);
    const program = path.join(home, "yq");
    execFileSync("go", ["build", "-o", program, "./cmd/yq"], { cwd: repository, stdio: "inherit" });
    writeJSON(path.join(home, "code-server/User/settings.json"), { ...quietSettings, ...options.settings });
    // The window is a remote one, which takes a program's path only from the machine's settings.
    writeJSON(path.join(home, "code-server/Machine/settings.json"), { "yaksha.path": options.program ?? program });

    const origin = await startCodeServer(home, options.untrusted ?? false, cleanups);
    const browser = await chromium.launch({
      executablePath: findChromium(),
      args: ["--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
    });
    cleanups.push(() => browser.close());
    const page = await browser.newPage({ viewport: options.viewport, deviceScaleFactor: options.viewport ? 2 : 1 });
    page.setDefaultTimeout(90_000);
    const payload = JSON.stringify([["openFile", `vscode-remote://${origin.host}${folder}/edge.yq`]]);
    await page.goto(`${origin.href}?${new URLSearchParams({ folder, payload }).toString()}`);

    await session(new Workbench(page, folder)).catch(async (error: unknown) => {
      console.error(`VS Code shows:\n${await page.locator("body").innerText()}`);
      throw error;
    });
  } finally {
    for (const cleanup of cleanups.reverse()) await cleanup();
    rmSync(home, { recursive: true, force: true, maxRetries: 5 });
  }
}

export function writeJSON(file: string, value: unknown): void {
  mkdirSync(path.dirname(file), { recursive: true });
  writeFileSync(file, JSON.stringify(value));
}

async function startCodeServer(home: string, untrusted: boolean, cleanups: (() => Promise<unknown>)[]): Promise<URL> {
  const installer = path.join(__dirname, "install-code-server");
  const entry = execFileSync("bash", [installer], { encoding: "utf8", stdio: ["ignore", "pipe", "inherit"] }).trim();
  const env = { PATH: process.env.PATH, HOME: home, XDG_DATA_HOME: home, TMPDIR: home, EXTENSIONS_GALLERY: "{}" };
  execFileSync(process.execPath, [entry, "--install-extension", path.join(__dirname, "../yaksha.vsix")], { env });

  const flags = ["--bind-addr=127.0.0.1:0", "--auth=none", "--disable-telemetry", "--disable-update-check"];
  flags.push("--disable-proxy", ...(untrusted ? [] : ["--disable-workspace-trust"]));
  // In a process group of its own, so that the extension host and the language server end with it.
  const server = spawn(process.execPath, [entry, ...flags], { env, detached: true, stdio: ["ignore", "pipe", "pipe"] });
  const exited = once(server, "exit");
  cleanups.push(() => {
    if (server.pid && server.exitCode === null) process.kill(-server.pid, "SIGKILL");
    return exited;
  });

  let log = "";
  server.stderr.on("data", (chunk: Buffer) => (log += chunk.toString()));
  return new Promise((resolve, reject) => {
    createInterface(server.stdout).on("line", (line) => {
      const address = /HTTP server listening on (\S+)/.exec(line)?.[1];
      if (address) resolve(new URL(address));
    });
    void exited.then(() => {
      reject(new Error(`code-server ended:\n${log}`));
    });
  });
}

function findChromium(): string {
  const onPath = (process.env.PATH ?? "").split(path.delimiter).map((folder) => path.join(folder, "chromium"));
  const found = process.env.CHROMIUM ?? onPath.find((file) => existsSync(file));
  if (!found) throw new Error("chromium is not on PATH. Install it, or set CHROMIUM to a browser like it.");
  return found;
}
