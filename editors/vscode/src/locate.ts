// Finds the Yaksha program. A popular YAML tool is also called yq, so each candidate is asked who it is.

import { execFile } from "node:child_process";
import { stat } from "node:fs/promises";
import * as path from "node:path";
import { promisify } from "node:util";

export interface Search {
  /** The value of yaksha.path; empty for the default names. */
  setting: string;
  /** The folder that a relative setting starts from. */
  workspace: string | undefined;
  trusted: boolean;
  home: string;
  env: NodeJS.ProcessEnv;
  timeoutMs: number;
}

export interface Program {
  path: string;
  version: string;
}

const defaultNames = ["yaksha", "yq"];
const remedy = 'Install Yaksha, or set "yaksha.path" to where it is.';

/** Returns the first candidate that is Yaksha, or throws an error that tells the user what to do. */
export async function locate(search: Search): Promise<Program> {
  let firstRefusal: string | undefined;
  for (const candidate of candidates(search)) {
    if (!(await isFile(candidate))) continue;
    const identity = await identify(candidate, search);
    if (typeof identity !== "string") return identity;
    firstRefusal ??= `${candidate} ${identity}.`;
  }
  const missing = search.setting ? `"${search.setting}" was not found.` : 'Neither "yaksha" nor "yq" is on PATH.';
  throw new Error(`${firstRefusal ?? missing} ${remedy}`);
}

function candidates(search: Search): string[] {
  const { setting } = search;
  const names = setting ? [setting] : defaultNames;
  const paths = /[\\/]/.test(setting)
    ? [expand(search)]
    : names.flatMap((name) => programFolders(search).map((folder) => path.join(folder, name)));
  return process.platform === "win32" ? paths.map((file) => file.replace(/(\.exe)?$/i, ".exe")) : paths;
}

function expand({ setting, workspace, trusted, home }: Search): string {
  const file = setting.replace(/^(~|\$\{userHome\})(?=[\\/])/, () => home).replace(/^\$\{workspaceFolder\}/, ".");
  if (path.isAbsolute(file)) return file;
  if (workspace === undefined) {
    throw new Error(`"yaksha.path" is relative (${setting}), but no folder is open. Give the full path.`);
  }
  if (!trusted) {
    throw new Error(`"yaksha.path" (${setting}) is in a workspace that is not trusted. Trust it, or give a full path.`);
  }
  return path.resolve(workspace, file);
}

// A relative entry of PATH would let the open folder choose the program.
function programFolders({ env, home }: Search): string[] {
  const goPaths = env.GOPATH?.split(path.delimiter) ?? [path.join(home, "go")];
  const folders = [
    ...(env.PATH?.split(path.delimiter) ?? []),
    env.GOBIN ?? "",
    ...goPaths.map((goPath) => path.join(goPath, "bin")),
  ];
  return [...new Set(folders)].filter((folder) => path.isAbsolute(folder));
}

function isFile(file: string): Promise<boolean> {
  return stat(file).then(
    (info) => info.isFile(),
    () => false,
  );
}

/** Returns the program, or why the file is not Yaksha. */
async function identify(file: string, { timeoutMs }: Search): Promise<Program | string> {
  let version: string;
  try {
    const run = promisify(execFile)(file, ["--version"], { timeout: timeoutMs, killSignal: "SIGKILL" });
    run.child.stdin?.end();
    version = (await run).stdout.trim();
  } catch (error) {
    const { killed, code } = error as { killed?: boolean; code?: string | number };
    if (killed) return "did not answer --version in time";
    return typeof code === "string" ? `could not be run (${code})` : "is not Yaksha";
  }
  if (/^Yaksha\b/.test(version)) return { path: file, version };
  return /^yq\b/.test(version) ? "is the YAML tool of the same name, not Yaksha" : "is not Yaksha";
}
