import { connect } from "tidebeat";
import { configFor } from "./pipeline.js";

const tenants = ["acme", "globex", "initech"];
const unreachable = new Set(["globex"]);

const warehouse = {
  exportDay: (day) => `orders-${day}.csv`,
  transform(file, tenant) {
    if (unreachable.has(tenant)) throw new Error(`cannot load ${file}: ${tenant} is unreachable`);
    return tenant.length * 100;
  },
};
const mailer = { send: (_id, text) => console.log(text) };

const config = configFor({ warehouse, mailer, tenantIds: () => tenants });
const beat = await connect({ ...config, database: ":memory:", logLevel: "silent" });
await beat.tenants.sync(tenants.map((id) => ({ id })));
await beat.start();

const { summary } = (await beat.runs.wait(await beat.schedules.trigger("nightly"))).result;
for (const transform of (await beat.runs.parents(summary)).items) {
  const { tenant, state, error } = await beat.runs.wait(transform);
  console.log(`${tenant}: ${state}${error ? ` (${error.message})` : ""}`);
}
console.log(`The summary has not gone out: ${(await beat.runs.why(summary)).cause}.`);

unreachable.clear();
const { count } = await beat.runs.retryMany({ parentOf: summary, state: "failed", retried: false });
console.log(`Retried ${count} of the transforms.`);
await beat.runs.wait(summary);
await beat.close();
