// An input may have `tasks` and `config` for its nodes, `prepare` for before they start, and work
// that is done `onNode` or `fromOutside`. The measurement lasts until that work is done.
import bulk from "./bulk.mjs";
import catchUp from "./catch-up.mjs";
import costlyTiming from "./costly-timing.mjs";
import crash from "./crash.mjs";
import expiry from "./expiry.mjs";
import listing from "./listing.mjs";
import logs from "./logs.mjs";
import openTransaction from "./open-transaction.mjs";
import queueBacklog from "./queue-backlog.mjs";
import results from "./results.mjs";

export const INPUTS = {
  nothing: {},
  expiry,
  results,
  logs,
  listing,
  bulk,
  "catch-up": catchUp,
  "queue-backlog": queueBacklog,
  "open-transaction": openTransaction,
  crash,
  "costly-timing": costlyTiming,
};
