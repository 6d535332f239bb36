// What passes from a caller to a run, and from a handler to the code below it, without arguments.
import { AsyncLocalStorage } from "node:async_hooks";
import {
  context,
  isSpanContextValid,
  propagation,
  ROOT_CONTEXT,
  SpanKind,
  SpanStatusCode,
  trace,
} from "@opentelemetry/api";
import { describeError } from "./outcome-json.js";

export interface AmbientRun {
  id: string;
  task: string;
  tenant: string;
}

const SHARED = Symbol.for("tidebeat.run");
const globals = globalThis as { [SHARED]?: AsyncLocalStorage<AmbientRun> };
// A config file may load another copy of the package than the command that runs it.
globals[SHARED] ??= new AsyncLocalStorage();
const runs = globals[SHARED];

/** The run being handled, anywhere below its handler, even after that has returned. */
export function currentRun(): AmbientRun | undefined {
  return runs.getStore();
}

/** The tenant of the run being handled, anywhere below its handler; null elsewhere. */
export function currentTenant(): string | null {
  return currentRun()?.tenant ?? null;
}

/** Calls `action` as if it were below this run's handler. */
export function asRun<T>({ id, task, tenant }: AmbientRun, action: () => T): T {
  return runs.run({ id, task, tenant }, action);
}

const incoming = new AsyncLocalStorage<string>();

/** Runs enqueued below `action` continue this trace, unless OpenTelemetry has a span under way. */
export function withIncomingTrace<T>(carrier: Record<string, string>, action: () => T): T {
  return incoming.run(JSON.stringify(carrier), action);
}

export function currentTrace(): string | null {
  const carrier = {};
  propagation.inject(context.active(), carrier);
  return Object.keys(carrier).length > 0 ? JSON.stringify(carrier) : (incoming.getStore() ?? null);
}

/** Calls a handler as its run's tenant, in a span that continues the trace of the enqueue. */
export function withinRun<T>(
  run: AmbientRun & { trace: string | null },
  handle: () => Promise<T>,
): Promise<T> {
  // A copy, so that a timer or a socket that outlives the handler does not keep the run's input.
  const ambient = { id: run.id, task: run.task, tenant: run.tenant };
  const parent = run.trace
    ? propagation.extract(ROOT_CONTEXT, JSON.parse(run.trace))
    : ROOT_CONTEXT;
  const attributes = { "tidebeat.run.id": run.id, "tidebeat.tenant": run.tenant };
  const span = trace
    .getTracer("tidebeat")
    .startSpan(run.task, { kind: SpanKind.CONSUMER, attributes }, parent);
  // No tracer is installed, and there is no context to pass on.
  if (parent === ROOT_CONTEXT && !isSpanContextValid(span.spanContext()))
    return runs.run(ambient, handle);
  const handled = context.with(trace.setSpan(parent, span), () => runs.run(ambient, handle));
  if (span.isRecording()) {
    handled.then(
      () => span.end(),
      (thrown) => {
        const error = describeError(thrown);
        span.recordException(error);
        span.setStatus({ code: SpanStatusCode.ERROR, message: error.message }).end();
      },
    );
  }
  return handled;
}
