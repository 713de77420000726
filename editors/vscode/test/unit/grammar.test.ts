import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import * as path from "node:path";
import { test } from "node:test";
import { createOnigScanner, createOnigString, loadWASM } from "vscode-oniguruma";
import { INITIAL, parseRawGrammar, Registry } from "vscode-textmate";

const onigLib = readFile(require.resolve("vscode-oniguruma/release/onig.wasm"))
  .then(loadWASM)
  .then(() => ({ createOnigScanner, createOnigString }));

/** Maps each token of a text to its innermost scope. */
async function scopes(grammarName: string, text: string): Promise<Map<string, string | undefined>> {
  const file = path.join(__dirname, "../../syntaxes", `${grammarName}.tmLanguage.json`);
  const registry = new Registry({ onigLib, loadGrammar: () => Promise.resolve(null) });
  const grammar = await registry.addGrammar(parseRawGrammar(await readFile(file, "utf8"), file));
  const found = new Map<string, string | undefined>();
  let state = INITIAL;
  for (const line of text.split("\n")) {
    const { tokens, ruleStack } = grammar.tokenizeLine(line, state);
    state = ruleStack;
    for (const token of tokens) {
      found.set(line.slice(token.startIndex, token.endIndex).trim(), token.scopes.at(-1)?.replace(/\.[\w-]+$/, ""));
    }
  }
  return found;
}

const cases: [grammar: string, text: string, want: Record<string, string>][] = [
  [
    "yaksha",
    'nf fw = "50%.o"\n  program main. % why',
    {
      nf: "storage.type",
      fw: "entity.name.type",
      '"50%.o"': "string.quoted.double",
      program: "keyword.other.clause",
      "% why": "comment.line.percentage",
    },
  ],
  ["yaksha", 'nf fw = "a.o".\nmapHit(tail).', { "(tail)": "source", mapHit: "entity.name.function" }],
  [
    "yaksha",
    "assert “x”: returns(Nf, XDP_TX, [(ipv4.src, 10.0.0.0/8)]) => readsField(_, icmp.*).",
    {
      assert: "keyword.control",
      "“x”": "string.quoted.other",
      Nf: "variable.parameter",
      XDP_TX: "variable.other.constant",
      "ipv4.src": "variable.other.property",
      "icmp.*": "variable.other.property",
      "10.0.0.0/8": "constant.numeric.address",
      "=>": "keyword.operator",
      _: "variable.language.wildcard",
    },
  ],
  [
    "yaksha",
    'nf a = "a.o" map m[1..2].port = htons(53) assume [(tcp.flags & 2, absent)] link none.',
    {
      map: "keyword.other.clause",
      "..": "keyword.operator.range",
      ".port": "variable.other.property",
      htons: "support.function",
      assume: "keyword.other.clause",
      "&": "keyword.operator",
      absent: "constant.language",
      link: "keyword.other.clause",
    },
  ],
  [
    "yaksha",
    "passes(a) then tx(b, [(m[u32@4: 1], ipv4.ihl * 4)]), drops(later).",
    { then: "keyword.control.sequence", "u32@4": "storage.type.member", "*": "keyword.operator", "(later)": "source" },
  ],
  ["yaksha", "/* one\ndrops(fw) */ 0x1F", { "drops(fw)": "comment.block", "0x1F": "constant.numeric" }],
  [
    "table",
    'field teid 32 hex "50% of it" # why',
    { field: "storage.type", teid: "entity.name.type", hex: "keyword.other", '"50% of it"': "string.quoted.double" },
  ],
  [
    "listing",
    "  12: r2 = *(u16 *)(r1 + 0xc) ; eth.type",
    { r2: "variable.other.register", u16: "storage.type", "; eth.type": "comment.line.semicolon" },
  ],
];

for (const [grammar, text, want] of cases) {
  test(`highlights ${JSON.stringify(text)}`, async () => {
    const found = await scopes(grammar, text);
    assert.deepEqual(Object.fromEntries(Object.keys(want).map((token) => [token, found.get(token)])), want);
  });
}
