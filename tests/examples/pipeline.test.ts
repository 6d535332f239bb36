import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { configFor } from "../../examples/pipeline/pipeline.js";
import { onTestClock } from "../operations/runs/apps.js";
import { databases, mustRun, projectRoot } from "../support/index.js";

describe.each(databases)("the pipeline example on $name", ({ create }) => {
  test("resumes from the step that failed, and sends the summary once", async () => {
    const [steps, sent, tenants] = [[], [], ["acme", "globex"]];
    let broken = "globex";
    const warehouse = {
      exportDay(day) {
        steps.push("export");
        return `${day}.csv`;
      },
      transform(file, tenant) {
        steps.push(`${tenant} ${file}`);
        if (tenant === broken) throw new Error("unreachable");
        return tenant.length;
      },
    };
    const mailer = { send: (_id, text) => sent.push(text) };
    const t = await onTestClock(
      await create(),
      configFor({ warehouse, mailer, tenantIds: () => tenants }),
    );
    await t.tenants.sync(tenants.map((id) => ({ id })));
    await t.advanceTo("2027-03-02T09:00Z");
    expect(sent).toEqual([]);

    broken = undefined;
    await t.runs.retryMany({ state: "failed" });
    await t.runs.retryMany({ task: "warehouse.nightly" });
    await t.advance("1h");
    expect(sent).toEqual(["Summary for 2027-03-02\nacme: 4 rows\nglobex: 6 rows"]);
    expect(steps.sort()).toEqual([
      "acme 2027-03-02.csv",
      "export",
      ...Array(2).fill("globex 2027-03-02.csv"),
    ]);
  });
});

test("the pipeline example has a demonstration that runs", async () => {
  const output = await mustRun(process.execPath, [join(projectRoot, "examples/pipeline/demo.js")]);
  expect(output).toMatch(/globex: failed.*waits for a retry.*Retried 1 .*globex: 600 rows/s);
  expect(output.match(/Summary for/g)).toHaveLength(1);
});
