import assert from "node:assert/strict";
import { chmodSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import * as path from "node:path";
import { after, test } from "node:test";

import { locate, type Search } from "../../src/locate";

const root = mkdtempSync(path.join(tmpdir(), "yaksha-locate-"));
after(() => {
  rmSync(root, { recursive: true });
});

function script(name: string, body: string): string {
  const file = path.join(root, name);
  mkdirSync(path.dirname(file), { recursive: true });
  writeFileSync(file, `#!/bin/sh\n${body}\n`, { mode: 0o755 });
  return file;
}

const ours = script("ours/yq", "echo Yaksha 1.2.3");
const yaml = script("yaml/yq", "echo yq version v4.44.1");
const inWorkspace = script("workspace/bin/yq", "echo Yaksha 1.2.3");

function search(changes: Partial<Search>): Search {
  const workspace = path.join(root, "workspace");
  return { setting: "", workspace, trusted: true, home: root, env: {}, timeoutMs: 30_000, ...changes };
}

function onPath(...programs: string[]): Search {
  return search({ env: { PATH: programs.map((program) => path.dirname(program)).join(path.delimiter) } });
}

test("looks past the YAML tool", async () => {
  assert.deepEqual(await locate(onPath(yaml, ours)), { path: ours, version: "Yaksha 1.2.3" });
});

test("prefers the name yaksha", async () => {
  const alias = script("alias/yaksha", "echo Yaksha 1.2.3");
  assert.equal((await locate(onPath(ours, alias))).path, alias);
});

test("looks in Go's bin folder", async () => {
  const installed = script("gopher/go/bin/yq", "echo Yaksha 1.2.3");
  assert.equal((await locate(search({ home: path.join(root, "gopher") }))).path, installed);
});

test("says what it found in place of Yaksha", async () => {
  await assert.rejects(locate(onPath()), /Neither "yaksha" nor "yq" is on PATH.*yaksha\.path/);
  await assert.rejects(locate(onPath(yaml)), /yaml.yq is the YAML tool of the same name/);
  await assert.rejects(locate(onPath(script("broken/yq", "exit 3"))), /is not Yaksha/);

  const locked = script("locked/yq", "echo Yaksha 1.2.3");
  chmodSync(locked, 0o644);
  await assert.rejects(locate(onPath(locked)), /could not be run \(EACCES\)/);

  const silent = script("silent/yq", "exec sleep 60");
  await assert.rejects(locate(search({ setting: silent, timeoutMs: 100 })), /did not answer/);
});

test("does not fall back from the setting", async () => {
  await assert.rejects(locate({ ...onPath(ours), setting: path.join(root, "absent") }), /absent" was not found/);
});

test("expands the setting", async () => {
  assert.equal((await locate(search({ setting: "~/ours/yq" }))).path, ours);
  assert.equal((await locate(search({ setting: "bin/yq" }))).path, inWorkspace);
  assert.equal((await locate(search({ setting: "${workspaceFolder}/bin/yq" }))).path, inWorkspace);
  await assert.rejects(locate(search({ setting: "bin/yq", workspace: undefined })), /no folder is open/);
});

test("takes no program from an untrusted workspace", async () => {
  for (const setting of ["bin/yq", "${workspaceFolder}/bin/yq"]) {
    await assert.rejects(locate(search({ setting, trusted: false })), /not trusted/);
  }
  await assert.rejects(locate(onPath(path.relative(".", inWorkspace))), /Neither/);
  assert.equal((await locate(search({ setting: ours, trusted: false }))).path, ours);
});
