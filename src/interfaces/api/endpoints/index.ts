import type { Endpoint } from "../endpoint.js";
import { bulkEndpoints } from "./bulk.js";
import { calendarEndpoints } from "./calendars.js";
import { controlEndpoints } from "./controls.js";
import { diagnosisEndpoints } from "./diagnosis.js";
import { keyEndpoints } from "./keys.js";
import { runEndpoints } from "./runs.js";
import { scheduleEndpoints } from "./schedules.js";
import { statisticsEndpoints } from "./statistics.js";
import { tenantEndpoints } from "./tenants.js";
import { timingEndpoints } from "./timings.js";

export const ENDPOINTS: readonly Endpoint[] = [
  ...scheduleEndpoints,
  ...runEndpoints,
  ...bulkEndpoints,
  ...tenantEndpoints,
  ...calendarEndpoints,
  ...controlEndpoints,
  ...diagnosisEndpoints,
  ...statisticsEndpoints,
  ...timingEndpoints,
  ...keyEndpoints,
];
