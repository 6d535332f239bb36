import { AsyncLocalStorage } from "node:async_hooks";
import { context, propagation, ROOT_CONTEXT, SpanStatusCode, trace } from "@opentelemetry/api";
import { expect, test } from "vitest";
import { defineTask } from "../../../src/index.js";
import { cleanUp, databases } from "../../support/index.js";
import { onTestClock } from "./apps.js";

/** The least of an OpenTelemetry SDK: a context manager, W3C's `traceparent`, and a list of spans. */
function installTracing() {
  const storage = new AsyncLocalStorage();
  const spans = [];
  context.setGlobalContextManager({
    active: () => storage.getStore() ?? ROOT_CONTEXT,
    with: (active, action) => storage.run(active, action),
    disable() {},
  });
  propagation.setGlobalPropagator({
    inject(active, carrier) {
      const ids = trace.getSpanContext(active);
      if (ids) carrier.traceparent = `00-${ids.traceId}-${ids.spanId}-01`;
    },
    extract(active, { traceparent }) {
      const [, traceId, spanId] = traceparent.split("-");
      return trace.setSpanContext(active, { traceId, spanId, traceFlags: 1 });
    },
  });
  const startSpan = (name, options, active) => {
    const parent = trace.getSpanContext(active);
    const spanId = String(spans.length + 1).padStart(16, "0");
    const ids = { traceId: parent?.traceId ?? spanId.repeat(2), spanId, traceFlags: 1 };
    const span = {
      ...{ name, ...options, ...ids, parent: parent?.spanId },
      spanContext: () => ids,
      isRecording: () => true,
      recordException: (exception) => Object.assign(span, { exception }),
      setStatus: (status) => Object.assign(span, { status }),
      end: () => Object.assign(span, { ended: true }),
    };
    spans.push(span);
    return span;
  };
  trace.setGlobalTracerProvider({ getTracer: () => ({ startSpan }) });
  cleanUp(() => [context, propagation, trace].map((api) => api.disable()));
  return { spans, startSpan };
}

test.each(databases)(
  "a trace passes from enqueue to handler, and on, on $name",
  async ({ create }) => {
    const { spans, startSpan } = installTracing();
    const child = defineTask("child", { run: () => Promise.reject(new Error("no")) });
    const parent = defineTask("parent", { run: () => t.enqueue(child, {}, { key: "k" }) });
    const t = await onTestClock(await create(), { tasks: [parent, child] });
    const request = startSpan("request", {}, ROOT_CONTEXT);
    const run = await context.with(trace.setSpan(ROOT_CONTEXT, request), () => t.enqueue(parent));
    await t.settle();
    const { traceId } = request;
    expect(spans.slice(1)).toMatchObject([
      {
        name: "parent",
        traceId,
        parent: request.spanId,
        ended: true,
        attributes: { "tidebeat.run.id": run.id },
      },
      {
        ...{
          name: "child",
          traceId,
          parent: spans[1].spanId,
          ended: true,
          exception: { message: "no" },
        },
        status: { code: SpanStatusCode.ERROR },
      },
    ]);

    await t.enqueue(child);
    await context.with(trace.setSpan(ROOT_CONTEXT, request), () => t.settle());
    expect(spans[3]).toMatchObject({ name: "child", parent: undefined });
  },
);
