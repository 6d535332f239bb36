// Every page and list of the admin and the API, on a million schedules and five million runs.
import assert from "node:assert/strict";
import { parseArgs } from "node:util";
import { connect } from "tidebeat";
import { median, timed } from "./harness/clock.mjs";
import { fillLargeApp } from "./harness/large-app.mjs";
import { withPlace } from "./harness/places.mjs";
import { figure } from "./harness/report.mjs";

const LIMIT = 200;
const ROUNDS = 5;

const { values } = parseArgs({
  options: {
    schedules: { type: "string", default: "1000000" },
    runs: { type: "string", default: "5000000" },
    only: { type: "string" },
  },
});
const size = { schedules: Number(values.schedules), runs: Number(values.runs) };
assert(size.schedules >= 2_000 && size.runs >= 2_000, "give at least 2000 schedules and runs");

function requestsFor(busy) {
  const scheduleFilters = [
    ...["", "search=report-7", "search=nowhere", "status=paused", "status=invalid"],
    ...[
      "status=active&task=task-3",
      "status=paused&task=none",
      "tenant=tenant-7",
      "tenant=public&search=nowhere",
    ],
  ];
  const runFilters = [
    ...["", "state=failed", "state=succeeded", "state=running", "state=cancelled", "task=task-3"],
    ...["task=none", `schedule=${busy.name}`, "tenant=tenant-7", "tenant=public", "queue=mail"],
    ...["since=10m", "since=3d", "until=3d", "since=4d&until=3d&state=failed"],
    ...[
      "state=failed&task=task-3&queue=mail",
      "state=succeeded&tenant=public&queue=default&until=1d",
    ],
  ];
  const lists = (root) => [
    ...scheduleFilters.map((filter) => `${root}/schedules?${filter}`),
    ...runFilters.map((filter) => `${root}/runs?${filter}`),
    ...[`${root}/tenants`, `${root}/tenants?search=nowhere`],
    `${root}/runs/${Math.floor(size.runs / 2)}`,
  ];
  const ofBusy = ["show", "edit"].map((page) => `/schedules/${page}?name=${busy.name}`);
  const shared = ["/", "/?period=1h", "/?period=7d", "/schedules/new", "/runs/new", "/runs/stale"];
  const calendars = ["show?name=bank", "show?name=unused", "schedules?name=bank"];
  shared.push("/tasks", "/tasks/show?name=task-3", "/tasks/show?name=none", "/calendars");
  shared.push(...calendars.map((page) => `/calendars/${page}`));
  // Each has up to 100,000 relatives.
  const [last, first] = [`/runs/${size.runs + 1}`, `/runs/${size.runs}`];
  return {
    operator: [
      ...["/doctor", "/keys", "/tasks/limits?name=task-3", "/calendars/edit?name=bank"],
      ...["show", "copies", "missing"].map((page) => `/schedules/${page}?name=fan`),
      ...[last, `${last}/parents`, `${last}/failed-parents`, first, `${first}/children`],
      ...[...shared, ...lists(""), "/schedules?labels=team%3Dnone", ...ofBusy, `${ofBusy[0]}&at=`],
      ...[...lists("/api/v1"), `/api/v1/runs?scheduleId=${busy.id}`, "/api/v1/alerts"],
      ...["stale-runs", "statistics/outcomes", "statistics/queues", "statistics/timeline"].map(
        (path) => `/api/v1/${path}`,
      ),
    ],
    tenant: [...shared, "/schedules", "/runs", "/runs?state=failed", "/api/v1/runs"],
  };
}

async function measure(place, beat) {
  let busy;
  const filling = await timed(async () => {
    busy = await fillLargeApp(place, beat, size);
  });
  console.log(
    `\n${place.kind}: ${figure(size.schedules)} schedules and ${figure(size.runs)} runs, written in ${figure(filling / 1000)} s`,
  );
  const keys = {
    operator: (await beat.keys.create({ role: "admin" })).key,
    tenant: (await beat.keys.create({ tenant: "tenant-7" })).key,
  };
  const handler = beat.handler();
  const get = async (who, path) => {
    const headers = { authorization: `Bearer ${keys[who]}` };
    const response = await handler(new Request(`http://localhost${path}`, { headers }));
    const text = await response.text();
    assert.equal(response.status, 200, `${path}: ${text.slice(-600)}`);
    return text;
  };
  // Loads the server's code, which is no page's cost.
  await get("operator", "/healthz");

  console.log(`  ${"milliseconds".padEnd(84)}  first median`);
  const results = [];
  for (const [who, paths] of Object.entries(requestsFor(busy))) {
    for (const path of paths) {
      const times = [];
      for (let round = 0; round <= ROUNDS; round++) times.push(await timed(() => get(who, path)));
      const result = { name: `${who} ${path}`, first: times[0], median: median(times.slice(1)) };
      results.push(result);
      const figures = [result.first, result.median]
        .map((ms) => ms.toFixed(0).padStart(6))
        .join(" ");
      console.log(
        `  ${result.name.padEnd(84)} ${figures}${result.median < LIMIT ? "" : "  MISSED"}`,
      );
    }
  }

  // One page of a search looks at a bounded stretch. This is what it takes to look at them all.
  let pages = 0;
  const whole = await timed(async () => {
    for (let cursor = ""; cursor !== null; pages++) {
      const path = `/api/v1/schedules?search=nowhere${cursor && `&cursor=${cursor}`}`;
      ({ cursor } = JSON.parse(await get("operator", path)));
    }
  });
  console.log(`  a search that finds nothing, to its end: ${pages} pages in ${figure(whole)} ms`);
  for (const key of ["median", "first"]) {
    const worst = results.reduce((a, b) => (b[key] > a[key] ? b : a));
    const over = results.filter((result) => result[key] >= LIMIT).length;
    console.log(
      `  slowest ${key}: ${figure(worst[key])} ms (${worst.name}); ${over} of ${results.length} at or over ${LIMIT} ms`,
    );
  }
}

for (const kind of values.only ? [values.only] : ["postgres", "sqlite"]) {
  await withPlace(kind, async (place) => {
    const beat = await connect({ database: place.address });
    await measure(place, beat).finally(() => beat.close());
  });
}
