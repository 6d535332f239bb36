// The OpenAPI 3.1 document, made from the schemas that check each request.
import { STATUS_CODES } from "node:http";
import { z } from "zod";
import { VERSION } from "../../core/loading/embedded/version.cjs";
import type { JsonSchema } from "../../core/model/input-schema.js";
import { runInputSchema } from "../../core/model/run-input.js";
import { scheduleInputSchema } from "../../core/model/schedule-input.js";
import { tenantInputSchema } from "../../core/model/tenant.js";
import { PROBLEM_TYPE, problemSchema } from "../http/problem.js";
import * as answers from "./answers.js";
import {
  API_PATH,
  type Endpoint,
  methodAndPath,
  pathParameterOf,
  querySchemaOf,
  type RequestHeader,
} from "./endpoint.js";
import { ENDPOINTS } from "./endpoints/index.js";
import { shapeOf } from "./read-query.js";

const NAMED: Record<string, z.ZodType> = {
  Schedule: answers.scheduleAnswer,
  ScheduleInput: scheduleInputSchema,
  Change: answers.change,
  Run: answers.runAnswer,
  RunInput: runInputSchema,
  Attempt: answers.attemptAnswer,
  Tenant: answers.tenantAnswer,
  TenantInput: tenantInputSchema,
  Control: answers.control,
  Key: answers.keyAnswer,
  Problem: problemSchema,
};

const HEADERS: Record<RequestHeader, string> = {
  "If-Match": "The schedule's ETag. If it has changed since, the answer is 412.",
  "If-None-Match": "With `*`, the answer is 412 if the schedule exists.",
  "Idempotency-Key": "While a run with this key is kept, the call gives that run, and makes none.",
  traceparent: "A W3C trace for the handler's span to continue.",
};

const TEXT = { type: "string" };
const FILE = { "application/yaml": { schema: TEXT }, "application/json": { schema: {} } };

const fileContent = ({ fileTypes }: Endpoint) =>
  fileTypes ? Object.fromEntries(fileTypes.map((type) => [type, { schema: TEXT }])) : FILE;

/** Named schemas become `$ref`s, except `defined`, which is the one being written out. */
function jsonSchemaOf(schema: z.ZodType, defined?: string): JsonSchema {
  const { $schema, ...described } = z.toJSONSchema(schema, {
    io: "input",
    unrepresentable: "any",
    override({ zodSchema, jsonSchema }) {
      if (zodSchema instanceof z.ZodDate) Object.assign(jsonSchema, TEXT, { format: "date-time" });
      const name = Object.keys(NAMED).find((key) => NAMED[key] === (zodSchema as unknown));
      if (name === undefined || name === defined) return;
      for (const key of Object.keys(jsonSchema)) delete jsonSchema[key];
      jsonSchema.$ref = `#/components/schemas/${name}`;
    },
  });
  return described;
}

const asJson = (schema: z.ZodType) => ({ "application/json": { schema: jsonSchemaOf(schema) } });

function parametersOf(endpoint: Endpoint) {
  const inPath = pathParameterOf(endpoint);
  const query = Object.entries<z.ZodType>(querySchemaOf(endpoint).shape);
  return [
    ...(inPath ? [{ name: inPath, in: "path", required: true, schema: TEXT }] : []),
    ...query.map(([name, schema]) => ({
      name,
      in: "query",
      required: !schema.safeParse(undefined).success,
      description: schema.description,
      schema: jsonSchemaOf(schema),
      ...(shapeOf(schema) === "map" && { style: "deepObject", explode: true }),
    })),
    ...(endpoint.headers ?? []).map((name) => ({
      name,
      in: "header",
      description: HEADERS[name],
      schema: TEXT,
    })),
  ];
}

function operationOf(endpoint: Endpoint) {
  const { operation, summary, role, body, file, answer, statuses = [200] } = endpoint;
  const tagged = answer === answers.scheduleAnswer && operation !== "schedules.remove";
  const successes = statuses.map((status) => [
    status,
    {
      description: STATUS_CODES[status],
      headers: tagged ? { ETag: { description: "For If-Match.", schema: TEXT } } : undefined,
      content: file === "answer" ? FILE : asJson(answer),
    },
  ]);
  return {
    operationId: operation,
    summary,
    tags: [operation.startsWith("enqueue") ? "runs" : operation.split(".")[0]],
    security: [{ key: [role] }],
    parameters: parametersOf(endpoint),
    requestBody: body && {
      required: !body.safeParse({}).success,
      content: file === "body" ? fileContent(endpoint) : asJson(body),
    },
    responses: {
      ...Object.fromEntries(successes),
      default: { $ref: "#/components/responses/Problem" },
    },
  };
}

function describe() {
  const paths: Record<string, Record<string, object>> = {};
  for (const endpoint of ENDPOINTS) {
    const [method, path] = methodAndPath(endpoint);
    const methods = paths[API_PATH + path];
    paths[API_PATH + path] = { ...methods, [method.toLowerCase()]: operationOf(endpoint) };
  }
  const schemas = Object.entries(NAMED).map(([name, schema]) => [name, jsonSchemaOf(schema, name)]);
  return {
    openapi: "3.1.0",
    info: { title: "Tidebeat", version: VERSION },
    paths,
    components: {
      schemas: Object.fromEntries(schemas),
      responses: {
        Problem: {
          description: "An RFC 9457 problem.",
          content: { [PROBLEM_TYPE]: { schema: jsonSchemaOf(problemSchema) } },
        },
      },
      securitySchemes: {
        key: {
          type: "http",
          scheme: "bearer",
          description: "From `tidebeat key create`. Each operation names the least role it takes.",
        },
      },
    },
  };
}

let described: ReturnType<typeof describe> | undefined;

export function openApiDocument(basePath: string): object {
  described ??= describe();
  return { ...described, servers: [{ url: basePath || "/" }] };
}
