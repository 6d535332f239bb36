// The demo's one task. With Celery, give `celery` and its `results` instead: see docs/fleets.md.
import { defineConfig, defineTask, NoRetryError } from "tidebeat";

const invoice = defineTask("billing.invoice", {
  run({ account, currency }) {
    if (currency !== "EUR") throw new NoRetryError(`no exchange rate for ${currency}`);
    return { invoiced: account, amount: 100, currency };
  },
});

export default defineConfig({ tasks: [invoice] });
