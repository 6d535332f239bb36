// Good rows in which a value or two have been replaced by anything at all.
import fc from "fast-check";

const anything = fc.oneof(
  fc.jsonValue({ maxDepth: 2 }),
  fc.string({ unit: "binary", maxLength: 8 }),
  fc.stringMatching(/^[-*/,0-9a-z ]{1,6}$/),
  fc.constantFrom(-1, 0, 1e21, 2 ** 53, 0.0001, "infinity", "__proto__", "{}", "[]", "\0"),
  fc.constantFrom("0000-00-00 00:00:00", "9999-12-31T23:59:59.999999Z", "0001-01-01T00:00:00"),
  fc.constantFrom(2 ** 31, 2 ** 53 - 1, "x".repeat(5000), '["\\u0000"]', '{"a": NaN}', "\ud800"),
  fc
    .constantFrom("*", "", "A b", "acme", "\0")
    .map((name) => JSON.stringify({ _schema_name: name })),
);
const paths = (value) =>
  typeof value === "object"
    ? Object.entries(value).flatMap(([k, v]) => [[k], ...paths(v).map((path) => [k, ...path])])
    : [];
export const damaged = (sample) =>
  fc
    .array(fc.tuple(fc.constantFrom(...paths(sample)), anything), { minLength: 1, maxLength: 2 })
    .map((edits) => {
      const copy = structuredClone(sample);
      for (const [path, value] of edits) {
        const holder = path.slice(0, -1).reduce((part, key) => part?.[key], copy);
        if (holder && typeof holder === "object") holder[path.at(-1)] = value;
      }
      return copy;
    });

export const hourly = { every: 1, period: "hours" };
export const when = "2025-06-01T00:00:00Z";
export const common = { name: "row", task: "t", queue: "q", enabled: true, total_run_count: 1 };
export const crontab = {
  minute: "0",
  hour: "4",
  day_of_week: "*",
  day_of_month: "*",
  timezone: "UTC",
};

export const djangoRows = [
  { interval: hourly },
  { crontab },
  { solar: { event: "sunset", latitude: "1", longitude: "2" } },
  { clocked: { clocked_time: when } },
].map((timing) => ({
  ...common,
  ...{ last_run_at: when, start_time: when, date_changed: when, expires: "", expire_seconds: 5 },
  ...{ args: "[]", kwargs: "{}", headers: "{}", one_off: false, priority: 1, description: "" },
  ...timing,
}));
