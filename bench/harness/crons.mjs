export const ZONES = [
  ...["America/New_York", "America/Chicago", "America/Denver", "America/Los_Angeles"],
  ...["America/Sao_Paulo", "America/Mexico_City", "Europe/London", "Europe/Berlin"],
  ...["Europe/Paris", "Europe/Helsinki", "Europe/Istanbul", "Africa/Lagos", "Africa/Cairo"],
  ...["Asia/Dubai", "Asia/Kolkata", "Asia/Singapore", "Asia/Tokyo", "Asia/Seoul"],
  ...["Australia/Sydney", "Pacific/Auckland"],
];

/** Daily crons, spread over the zones, that all fall due at `instant`. */
export function cronsDueAt(instant, count, { first = 0, zones = ZONES } = {}) {
  const crons = zones.map((timeZone) => {
    const time = new Date(instant).toLocaleTimeString("en-GB", { timeZone });
    const [hour, minute, second] = time.split(":").map(Number);
    return `${second === 0 ? "" : `${second} `}${minute} ${hour} * * *`;
  });
  return Array.from({ length: count }, (_, index) => ({
    name: `s${first + index}`,
    n: first + index,
    cron: crons[index % zones.length],
    timezone: zones[index % zones.length],
  }));
}

/** The first multiple of `step` that is at least `lead` away, both in milliseconds. */
export const soon = (lead, step = 1000) => Math.ceil((Date.now() + lead) / step) * step;

export const inHalfADay = () => soon(12 * 3_600_000, 60_000);
