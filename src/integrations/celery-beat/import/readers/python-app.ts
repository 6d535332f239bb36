/** Runs the bundled script in the project's own Python, and reads what it found in the app. */
import { spawn } from "node:child_process";
import { mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { redactUrl } from "../../../../core/errors/redact-url.js";
import { invalid, quote, TidebeatError } from "../../../../core/errors/tidebeat-error.js";
import { CELERY_SCRIPT_FILES } from "../../../../core/loading/embedded/celery-script.cjs";
import type { CeleryApp } from "../../../../core/model/celery-app.js";
import type { DjangoFacts, PythonFacts } from "../../owners.js";
import {
  type BeatEntry,
  type BeatSource,
  type BeatTiming,
  crontabFields,
  readEach,
} from "../beat-entry.js";
import {
  type Document,
  documentAt,
  isDocument,
  jsonText,
  parseExact,
  written,
  writtenField,
} from "../exact-json.js";
import { readOptions } from "./entry-options.js";

const TIMEOUT_MS = 120_000;

/** An entry's `tenancy_options`, in django-tenants-celery-beat. */
export interface TenancyOptions {
  public: boolean;
  allTenants: boolean;
  useTenantTimezone: boolean;
}

export interface PythonApp extends BeatSource {
  timezone: string;
  defaultQueue: string;
  facts: Required<Omit<PythonFacts, "timezone">>;
  /** The entries that were given to `generate_beat_schedule`. Its output is among the `entries`. */
  perTenant: BeatEntry[];
  /** By the names of the `perTenant` entries. */
  tenancyOptions: Record<string, TenancyOptions>;
  sending: CeleryApp;
  /** What beat did that Tidebeat will not, each as a sentence. */
  audit: string[];
  routes: (Partial<BeatEntry> & { name: string })[];
  tenants: { schema: string; timezone: string | undefined }[];
}

export interface PythonOptions {
  python?: string | undefined;
  /** Where the project's modules are. The working folder by default. */
  cwd?: string | undefined;
}

/** `app` is what follows `celery -A`. */
export async function readPythonApp(app: string, options: PythonOptions = {}): Promise<PythonApp> {
  if (!/^[\p{L}_][\p{L}\p{N}_.:-]*$/u.test(app)) {
    throw invalid("source", `${quote(app)} is not a Python module, as in celery:proj.celery`);
  }
  const folder = await mkdtemp(join(tmpdir(), "tidebeat-"));
  try {
    const [script, output] = [join(folder, "describe_celery_app.py"), join(folder, "app.json")];
    for (const [name, text] of Object.entries(CELERY_SCRIPT_FILES)) {
      await writeFile(join(folder, name), text);
    }
    await runScript(script, app, output, options);
    const text = await readFile(output, "utf8").catch(() => {
      throw invalid("source", `Python ended before it had loaded ${quote(app)}`);
    });
    return readDescription(documentAt("source", parseExact("source", text)));
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

function runScript(
  script: string,
  app: string,
  output: string,
  options: PythonOptions,
): Promise<void> {
  const python = options.python ?? (process.platform === "win32" ? "python" : "python3");
  const mend = "name the interpreter of the project's environment with --python";
  return new Promise((resolve, reject) => {
    const child = spawn(python, [script, app, output], {
      cwd: options.cwd,
      stdio: ["ignore", "ignore", "pipe"],
      signal: AbortSignal.timeout(TIMEOUT_MS),
      killSignal: "SIGKILL",
    });
    let errors = "";
    child.stderr.setEncoding("utf8").on("data", (text) => {
      errors = (errors + text).slice(-20_000);
    });
    child.on("error", (error) => {
      const slow = `${quote(app)} did not load within ${TIMEOUT_MS / 1000} s`;
      if (error.name === "AbortError") reject(new TidebeatError("timeout", slow));
      else reject(invalid("python", `cannot run ${quote(python)} (${error.message}); ${mend}`));
    });
    // After a success nothing waits for the pipe, which a process that the app forked may hold.
    child.on("exit", (code) => {
      if (code !== 0) return;
      child.stderr.destroy();
      resolve();
    });
    child.on("close", () => {
      if (errors.includes("No module named 'celery'")) {
        return reject(invalid("python", `${quote(python)} has no Celery; ${mend}`));
      }
      const tail = errors
        .trim()
        .split("\n")
        .slice(-12)
        .join("\n")
        .replace(/\S+:\/\/\S+/g, redactUrl);
      reject(invalid("source", `Python could not load ${quote(app)}:\n${tail}`));
    });
  });
}

const documents = (list: unknown) => (Array.isArray(list) ? list.filter(isDocument) : []);
const nameOf = (document: Document) => written(document.name) ?? "";

function readDescription(app: Document): PythonApp {
  const source = readEach("Celery app", documents(app.entries), nameOf, readEntry);
  const perTenant = documents(app.per_tenant);
  const routes: PythonApp["routes"] = [];
  for (const route of documents(app.routes)) {
    const name = nameOf(route);
    if (route.problem) source.warnings.push(`The route of ${name} is unknown: ${route.problem}`);
    else routes.push({ ...readOptions(route.options, written), name });
  }
  const sending = JSON.parse(jsonText(app.sending));
  return {
    ...source,
    routes,
    sending: { ...sending, perTenantEntries: perTenant.map(nameOf) },
    audit: [app.audit].flat().map(String),
    timezone: written(app.timezone) ?? "UTC",
    defaultQueue: sending.defaultQueue ?? "celery",
    facts: {
      resultsExpire: app.results_expire === true,
      django: app.django as DjangoFacts | null,
    },
    tenancyOptions: Object.fromEntries(perTenant.map((one) => [nameOf(one), readTenancy(one)])),
    perTenant: readEach(source.layout, perTenant, nameOf, readEntry).entries,
    tenants: documents(app.tenants).map(({ schema, timezone }) => ({
      schema: String(schema),
      timezone: written(timezone) ?? undefined,
    })),
  };
}

function readTenancy(entry: Document): TenancyOptions {
  const options = documentAt("tenancy_options", entry.tenancy_options);
  return {
    public: options.public === true,
    allTenants: options.all_tenants === true,
    useTenantTimezone: options.use_tenant_timezone === true,
  };
}

function readEntry(entry: Document): BeatEntry {
  if (entry.problem) throw new TidebeatError("invalid", String(entry.problem));
  const options = readOptions(entry.options, written);
  const { tenants } = entry;
  if (entry.drops_expires) {
    options.differences.push(
      'Its option "expires" now applies; django-celery-beat\'s scheduler left it out.',
    );
  }
  return {
    name: nameOf(entry),
    task: written(entry.task),
    timing: readTiming(documentAt("schedule", entry.schedule)),
    args: written(entry.args),
    kwargs: written(entry.kwargs),
    ...options,
    expires: options.expires ?? written(entry.expires),
    enabled: entry.enabled === true,
    maxRuns: entry.one_off ? "1" : null,
    startTime: written(entry.start_time),
    description: written(entry.description),
    tenants: Array.isArray(tenants) ? tenants.map(String) : tenants ? "all" : undefined,
  };
}

function readTiming(schedule: Document): BeatTiming {
  const read = (field: string) => writtenField(schedule[field]);
  const { kind } = schedule;
  switch (kind) {
    case "crontab":
      return { kind, fields: crontabFields(read), timezone: read("timezone") };
    case "solar":
      return {
        kind,
        event: read("event"),
        latitude: read("latitude"),
        longitude: read("longitude"),
      };
    case "clocked":
      return { kind, at: read("at") };
    default: {
      const relative = schedule.relative === true;
      return { kind: "interval", every: read("every"), period: "microseconds", relative };
    }
  }
}
