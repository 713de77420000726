import assert from "node:assert/strict";
import { test } from "node:test";

import { type Counts, summarize } from "../../src/counts";

const none: Counts = { uri: "", checking: false, holds: 0, fails: 0, unknown: 0, errors: 0 };
const cases: [Partial<Counts>, string, string][] = [
  [{}, "Yaksha: no assertions", "fine"],
  [{ holds: 1 }, "$(check) Yaksha: 1 holds", "fine"],
  [{ holds: 2, unknown: 1 }, "$(question) Yaksha: 1 unknown, 2 hold", "warning"],
  [{ holds: 2, fails: 1 }, "$(error) Yaksha: 1 fails, 2 hold", "error"],
  [{ holds: 1, errors: 2 }, "$(error) Yaksha: 2 errors, 1 holds", "error"],
  [{ holds: 3, checking: true }, "$(sync~spin) Yaksha: checking", "fine"],
];

for (const [counts, text, level] of cases) {
  test(`the status of ${JSON.stringify(counts)}`, () => {
    assert.deepEqual(summarize({ ...none, ...counts }), { text, level });
  });
}
