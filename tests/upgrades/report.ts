// What programs may rely on, as lines of "path: one | another". Each alternative is one promise.
import { join } from "node:path";
import { openApiDocument } from "../../src/interfaces/api/openapi.js";
import { buildProgram, commandsFor } from "../../src/interfaces/cli/program.js";
import { publicTypes } from "./public-types.js";

export const reportFile = (name) => join(import.meta.dirname, "reports", `${name}.txt`);

function* commandFacts(command, path) {
  yield [path, "command"];
  for (const [position] of command.registeredArguments.entries())
    yield [path, `word ${position + 1}`];
  for (const { flags } of command.options) {
    for (const name of flags.match(/(?<=^|, )-[\w-]+/g)) yield [path, name];
  }
  for (const sub of command.commands) yield* commandFacts(sub, `${path} ${sub.name()}`);
}

/** Wording and bounds may change, and a field may cease to be required. */
const FREE = /^(description|summary|tags|info|servers|required|(exclusive)?(min|max)\w*)$/i;

function* documentFacts(node, path) {
  if (Array.isArray(node)) {
    for (const item of node)
      yield* documentFacts(item, item?.in ? `${path} ${item.in} ${item.name}` : path);
  } else if (typeof node === "object" && node !== null) {
    for (const [key, value] of Object.entries(node)) {
      if (key === "properties") {
        for (const [name, schema] of Object.entries(value)) {
          yield [`${path}.${name}`, "field"];
          yield* documentFacts(schema, `${path}.${name}`);
        }
      } else if (!FREE.test(key) && !(node.in && /^(in|name)$/.test(key))) {
        const silent = /^(paths|components|parameters|schema|content|type|anyOf|enum|\$ref)$/.test(
          key,
        );
        yield* documentFacts(value, silent ? path : `${path} ${key}`.trim());
      }
    }
  } else yield [path, String(node)];
}

const FACTS = {
  types: publicTypes,
  cli: async () =>
    commandFacts(
      buildProgram(await commandsFor([]), {}, () => {}),
      "tidebeat",
    ),
  openapi: () => documentFacts(JSON.parse(JSON.stringify(openApiDocument(""))), ""),
};

export const REPORTS = Object.keys(FACTS);

export async function currentReport(name) {
  const byPath = new Map();
  for (const [path, fact] of await FACTS[name]()) {
    byPath.set(path, (byPath.get(path) ?? new Set()).add(fact));
  }
  const lines = [...byPath].map(([path, facts]) => `${path}: ${[...facts].sort().join(" | ")}\n`);
  return lines.sort().join("");
}

function promisesIn(report) {
  return [...report.matchAll(/^(.+?): (.+)/gm)].flatMap(([, path, facts]) =>
    facts.split(" | ").map((fact) => `${path}: ${fact}`),
  );
}

export function removals(before, after) {
  const kept = new Set(promisesIn(after));
  return promisesIn(before).filter((promise) => !kept.has(promise));
}
