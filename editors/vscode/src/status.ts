import * as vscode from "vscode";

import { type Counts, summarize } from "./counts";

/** The status bar's item: the verdicts of the active spec, or that there is no server. */
export class StatusItem implements vscode.Disposable {
  private readonly item = vscode.window.createStatusBarItem("yaksha.status", vscode.StatusBarAlignment.Left);
  private readonly counts = new Map<string, Counts>();
  private problem: string | undefined;
  private readonly resources = vscode.Disposable.from(
    this.item,
    vscode.window.onDidChangeActiveTextEditor(() => {
      this.render();
    }),
    vscode.workspace.onDidCloseTextDocument((document) => {
      this.counts.delete(document.uri.toString());
      this.render();
    }),
  );

  constructor() {
    this.item.name = "Yaksha";
  }

  update(counts: Counts): void {
    this.counts.set(vscode.Uri.parse(counts.uri).toString(), counts);
    this.render();
  }

  /** Forgets every verdict, because the server is starting or, given a problem, is not running. */
  reset(problem?: string): void {
    this.counts.clear();
    this.problem = problem;
    this.render();
  }

  dispose(): void {
    this.resources.dispose();
  }

  private render(): void {
    const document = vscode.window.activeTextEditor?.document;
    if (document?.languageId !== "yaksha" || !["file", "untitled"].includes(document.uri.scheme)) {
      this.item.hide();
      return;
    }
    const { text, level } = this.problem
      ? { text: "$(debug-disconnect) Yaksha: not running", level: "warning" }
      : summarize(this.counts.get(document.uri.toString()));
    this.item.text = text;
    this.item.backgroundColor = level === "fine" ? undefined : new vscode.ThemeColor(`statusBarItem.${level}Background`);
    this.item.tooltip = this.problem ? `${this.problem} Click to try again.` : "Show the problems";
    this.item.command = this.problem ? "yaksha.restart" : "workbench.actions.view.problems";
    this.item.show();
  }
}
