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
    vscode.commands.registerCommand("yaksha.showDisassembly", () => showDisassembly(server)),
    vscode.commands.registerCommand("yaksha.showLog", () => {
      log.show(true);
    }),
    vscode.workspace.onDidGrantWorkspaceTrust(() => server.restart()),
    vscode.workspace.onDidChangeConfiguration((change) => {
      if (change.affectsConfiguration("yaksha.path")) void server.restart();
    }),
  );
  void server.restart();
}

export async function deactivate(): Promise<void> {
  await running?.stop();
}

async function showDisassembly(server: Server): Promise<void> {
  const editor = vscode.window.activeTextEditor;
  if (editor?.document.languageId !== "yaksha") {
    void vscode.window.showInformationMessage("Open a spec (.yq) and put the cursor on an NF first.");
    return;
  }
  try {
    const { uri, range } = await server.disassemble(editor.document, editor.selection.active);
    await vscode.window.showTextDocument(uri, { selection: range, viewColumn: vscode.ViewColumn.Beside });
  } catch (error) {
    void vscode.window.showErrorMessage(`No disassembly: ${messageOf(error)}`);
  }
}
