import { Validator } from "@seriousme/openapi-schema-validator";
import Ajv from "ajv/dist/2020.js";
import { describe, expect, test } from "vitest";
import { ENDPOINTS } from "../../../src/interfaces/api/endpoints/index.js";
import { createTestApp } from "../../../src/interfaces/testing/index.js";
import { cleanUp, databases, sqlite } from "../../support/index.js";
import { CONFIG, furnish, sampleFor } from "./samples.js";
import { openSite } from "./site.js";

const functionsIn = (holder, prefix = "") =>
  Object.entries(holder).flatMap(([key, value]) =>
    typeof value === "function" ? [prefix + key] : functionsIn(value, `${prefix}${key}.`),
  );

const documentOf = async (site) => (await site.api("GET /openapi.json", { key: null })).json;

function checkerFor(document) {
  const formats = { "date-time": /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/ };
  const ajv = new Ajv({
    strict: false,
    inlineRefs: false,
    validateSchema: false,
    formats,
  }).addSchema({ ...document, $id: "api" });
  return (schema, value) => {
    const validate = ajv.compile(JSON.parse(JSON.stringify(schema).replaceAll('"#/', '"api#/')));
    return validate(value) ? [] : validate.errors;
  };
}

test("every operation of the library has one endpoint", async () => {
  const app = await createTestApp();
  cleanUp(() => app.close());
  const { tenant, within, as, ...operations } = app.tenant("public");
  expect(ENDPOINTS.map(({ operation }) => operation).sort()).toEqual(
    [...functionsIn(operations), "occurrences", "readHolidays", "zones"].sort(),
  );
});

test("the OpenAPI document is valid 3.1, needs no key, and refuses what the API refuses", async () => {
  const site = await openSite(await sqlite.create(), {}, { basePath: "/jobs" });
  const document = (await site.send("GET /jobs/api/v1/openapi.json", { key: null })).json;
  const validator = new Validator();
  expect(await validator.validate(structuredClone(document))).toEqual({ valid: true });
  expect(validator.version).toBe("3.1");
  expect(document.servers).toEqual([{ url: "/jobs" }]);

  const faultsOf = checkerFor(document);
  const { schema } =
    document.paths["/api/v1/schedules"].post.requestBody.content["application/json"];
  const sound = { task: "work", every: "1h" };
  for (const body of [{ every: "1h" }, { ...sound, priority: 256 }, { ...sound, colour: "red" }]) {
    expect(faultsOf(schema, body)).not.toEqual([]);
    const answer = await site.send("POST /jobs/api/v1/schedules", { body });
    expect(answer.status).toBe(400);
    expect(faultsOf({ $ref: "#/components/schemas/Problem" }, answer.json)).toEqual([]);
  }
});

describe.each(databases)("$name", ({ create }) => {
  test("every endpoint answers a sound request as the document says", async () => {
    const site = await openSite(await create(), CONFIG);
    await site.beat.start({ only: ["worker"] });
    const things = await furnish(site.beat);
    const document = await documentOf(site);
    const faultsOf = checkerFor(document);
    const described = Object.values(document.paths).flatMap(Object.values);
    for (const endpoint of ENDPOINTS) {
      const { operation } = endpoint;
      const { route, body } = sampleFor(endpoint, things);
      const answer = await site.api(route, { body });
      const { requestBody, responses } = described.find((one) => one.operationId === operation);
      expect.soft(Object.keys(responses), `${route}: ${answer.text}`).toContain(`${answer.status}`);
      const type = answer.headers.get("content-type");
      const { schema = false } = responses[answer.status]?.content[type] ?? {};
      expect.soft(faultsOf(schema, answer.json ?? answer.text), route).toEqual([]);
      if (body === undefined) continue;
      expect
        .soft(faultsOf(Object.values(requestBody.content).at(-1).schema, body), route)
        .toEqual([]);
    }
    expect(site.errors).toEqual([]);
  });

  test("the document leaves out no field of a schedule, a run, a tenant or a key", async () => {
    const site = await openSite(await create(), CONFIG);
    await furnish(site.beat);
    const { schemas } = (await documentOf(site)).components;
    for (const name of ["Schedule", "Run", "Tenant", "Key"]) {
      const [item] = (await site.api(`GET /${name.toLowerCase()}s`)).json.items;
      // Only the answer of an enqueue has `created`.
      const described = Object.keys(schemas[name].properties).filter((key) => key !== "created");
      expect(described.sort()).toEqual(Object.keys(item).sort());
    }
  });
});
