import assert from "node:assert/strict";
import { createRequire } from "node:module";
import * as other from "other";
import * as one from "tidebeat";
import { createTestApp } from "tidebeat/testing";

assert.notEqual(one.connect, other.connect);
if (process.features.require_module) {
  assert.equal(createRequire(import.meta.url)("tidebeat").connect, one.connect);
}

const beat = await other.connect({ database: ":memory:" });
const stop = other.defineTask("stop", {
  attempts: 3,
  async run() {
    await beat.enqueue("next", other.rawJson('{"id": 1533947986218845197}'));
    throw new other.NoRetryError(other.currentTenant());
  },
});
const t = await createTestApp({ tasks: [stop] });
const { attempt, error } = await t.runs.wait(await t.enqueue(stop));
assert.deepEqual([attempt, error.message], [1, "public"]);
const [next] = (await t.runs.list({ task: "next" })).items;
assert.match(other.jsonTextOf(next, "input"), /1533947986218845197/);
assert.deepEqual((await beat.runs.list()).items, []);

await assert.rejects(t.enqueue(""), (thrown) => thrown instanceof other.TidebeatError);
assert(new other.NoRetryError() instanceof one.NoRetryError);
assert(new other.RetryAfterError("1s") instanceof one.RetryAfterError);
class Declined extends one.NoRetryError {}
assert(new Declined() instanceof other.NoRetryError);
assert(!(new one.NoRetryError() instanceof Declined));
assert(!(new Error() instanceof one.TidebeatError));
console.log("recognised");
