const ISO = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d:\d\d)(?:\.(\d+))?(Z|[+-]\d\d(?::?\d\d)?)?$/;

/**
 * The instant in a Python `isoformat()`, rounded up to the millisecond so that an ETA is never
 * early. Without an offset it is UTC, as it is to Celery.
 */
export function parsePythonTime(text: unknown): number | undefined {
  const match = typeof text === "string" ? ISO.exec(text) : null;
  if (!match) return undefined;
  const [, date, time, fraction = "", zone = "Z"] = match;
  const offset = zone === "Z" ? zone : `${zone.slice(0, 3)}:${zone.slice(3).slice(-2) || "00"}`;
  const microseconds = Number(fraction.slice(0, 6).padEnd(6, "0"));
  const instant = Date.parse(`${date}T${time}${offset}`) + Math.ceil(microseconds / 1000);
  return Number.isNaN(instant) ? undefined : instant;
}
