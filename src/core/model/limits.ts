export const MiB = 1024 * 1024;

/** What Tidebeat refuses, or cuts short. docs/limits.md shows the same figures. */
export const LIMITS = {
  nameLength: 200,
  keyLength: 500,
  /** Of a timing, a label's value or a reason. */
  textLength: 4_000,
  descriptionLength: 20_000,
  labels: 100,
  jsonBytes: 4 * MiB,
  jsonDepth: 200,
  fileBytes: 16 * MiB,
  /** Of an HTTP request. */
  bodyBytes: 16 * MiB,
  pageSize: 1_000,
  /** Of the payloads in a page or a batch, which ends with the row that reaches this. */
  batchBytes: 8 * MiB,
  attempts: 10_000,
  /** Named in the `after` of one call's runs, in all. */
  parents: 1_000_000,
  logLines: 200,
  logLineLength: 2_000,
  errorLength: 16_000,
  calendarsPerTenant: 100,
  holidayFileBytes: 2 * MiB,
  backfillOccurrences: 100_000,
  /** Dropped occurrences are counted one by one up to here. */
  countedOccurrences: 1_000,
} as const;
