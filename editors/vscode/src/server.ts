import { homedir } from "node:os";
import * as vscode from "vscode";
import { ExecuteCommandRequest, LanguageClient, type Location, State } from "vscode-languageclient/node";

import type { Counts } from "./counts";
import { locate, type Search } from "./locate";
import type { StatusItem } from "./status";

/** The language server's process and the client that talks to it. */
export class Server {
  private client: LanguageClient | undefined;
  // Starts and stops take turns, so that two quick restarts leave one server.
  private turn = Promise.resolve();

  constructor(
    private readonly status: StatusItem,
    private readonly log: vscode.OutputChannel,
  ) {}

  restart(): Promise<void> {
    this.turn = this.stop()
      .then(() => this.start())
      .catch((error: unknown) => void this.reportFailure(error));
    return this.turn;
  }

  stop(): Promise<void> {
    this.turn = this.turn.then(async () => {
      const client = this.client;
      this.client = undefined;
      await client?.dispose().catch((error: unknown) => {
        this.log.appendLine(`The server did not stop cleanly: ${messageOf(error)}`);
      });
    });
    return this.turn;
  }

  /** Returns the annotated listing of the NF at the cursor. */
  async disassemble(editor: vscode.TextEditor): Promise<vscode.Location> {
    const client = await this.running();
    const location = (await execute(client, "yaksha.disassemble", editor)) as Location;
    return client.protocol2CodeConverter.asLocation(location);
  }

  /** Saves the counterexample of the assertion at the cursor. The server says where. */
  async savePcap(editor: vscode.TextEditor): Promise<void> {
    await execute(await this.running(), "yaksha.savePcap", editor);
  }

  private async running(): Promise<LanguageClient> {
    await this.turn;
    if (!this.client?.isRunning()) throw new Error('The server is not running. Try "Yaksha: Restart Language Server".');
    return this.client;
  }

  private async start(): Promise<void> {
    this.status.reset();
    const program = await locate(searchFromSettings());
    this.log.appendLine(`Starting ${program.path} (${program.version})`);

    const client = new LanguageClient(
      "yaksha",
      "Yaksha",
      { command: program.path, args: ["lsp"] },
      {
        documentSelector: ["file", "untitled"].map((scheme) => ({ scheme, language: "yaksha" })),
        initializationOptions: {
          budget: vscode.workspace.getConfiguration("yaksha").get("budget", 0),
          memory: vscode.workspace.getConfiguration("yaksha").get("memory", 0),
        },
        outputChannel: this.log,
        markdown: { isTrusted: false, supportHtml: false },
      },
    );
    client.onNotification("yaksha/status", (counts: Counts) => {
      this.status.update(counts);
    });
    client.onDidChangeState(({ newState }) => {
      if (client !== this.client || newState === State.Running) return;
      this.status.reset(newState === State.Stopped ? "The server has stopped." : undefined);
    });
    this.client = client;
    await client.start();
  }

  private async reportFailure(error: unknown): Promise<void> {
    const message = messageOf(error);
    this.log.appendLine(message);
    this.status.reset(message);
    const choice = await vscode.window.showErrorMessage(message, "Open Setting", "Try Again");
    if (choice === "Open Setting") await vscode.commands.executeCommand("workbench.action.openSettings", "yaksha.path");
    if (choice === "Try Again") await this.restart();
  }
}

function execute(client: LanguageClient, command: string, { document, selection }: vscode.TextEditor): Promise<unknown> {
  const toProtocol = client.code2ProtocolConverter;
  return client.sendRequest(ExecuteCommandRequest.type, {
    command,
    arguments: [toProtocol.asUri(document.uri), toProtocol.asPosition(selection.active)],
  });
}

function searchFromSettings(): Search {
  return {
    // In an untrusted workspace this is the user's own value: package.json restricts the setting.
    setting: vscode.workspace.getConfiguration("yaksha").get("path", "").trim(),
    workspace: vscode.workspace.workspaceFolders?.[0]?.uri.fsPath,
    trusted: vscode.workspace.isTrusted,
    home: homedir(),
    env: process.env,
    timeoutMs: 5000,
  };
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
