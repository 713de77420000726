import * as vscode from "vscode";

import { messageOf, Server } from "./server";
import { StatusItem } from "./status";

let running: Server | undefined;

export function activate(context: vscode.ExtensionContext): void {
  const log = vscode.window.createOutputChannel("Yaksha");
  const status = new StatusItem();
  const server = new Server(status, log);
  running = server;

  context.subscriptions.push(
    log,
    status,
    vscode.commands.registerCommand("yaksha.restart", () => server.restart()),
    vscode.commands.registerCommand("yaksha.showDisassembly", () =>
      atCursor("No disassembly", async (editor) => {
        const { uri, range } = await server.disassemble(editor);
        await vscode.window.showTextDocument(uri, { selection: range, viewColumn: vscode.ViewColumn.Beside });
      }),
    ),
    vscode.commands.registerCommand("yaksha.saveCounterexample", () =>
      atCursor("Nothing saved", (editor) => server.savePcap(editor)),
    ),
    vscode.commands.registerCommand("yaksha.showLog", () => {
      log.show(true);
    }),
    vscode.workspace.onDidGrantWorkspaceTrust(() => server.restart()),
    vscode.workspace.onDidChangeConfiguration((change) => {
      if (["yaksha.path", "yaksha.budget", "yaksha.memory"].some((name) => change.affectsConfiguration(name))) void server.restart();
    }),
  );
  void server.restart();
}

export async function deactivate(): Promise<void> {
  await running?.stop();
}

async function atCursor(failure: string, act: (editor: vscode.TextEditor) => Promise<void>): Promise<void> {
  const editor = vscode.window.activeTextEditor;
  if (editor?.document.languageId !== "yaksha") {
    void vscode.window.showInformationMessage("Open a spec (.yq) and put the cursor on a statement first.");
    return;
  }
  try {
    await act(editor);
  } catch (error) {
    void vscode.window.showErrorMessage(`${failure}: ${messageOf(error)}`);
  }
}
