// The packages that only some set-ups install. Bundlers must not fail on those that are absent:
// esbuild lets an import pass that has a `catch`, and webpack and Turbopack go by the comment.
import type { Redis } from "ioredis";
import { explainMissing } from "../errors/optional-package.js";

export const loadAmqp = (): Promise<typeof import("amqplib")> =>
  import(/* webpackIgnore: true */ "amqplib").catch(explainMissing("amqplib", "RabbitMQ"));

export const loadBullmq = (): Promise<typeof import("bullmq")> =>
  import(/* webpackIgnore: true */ "bullmq").catch(explainMissing("bullmq", "BullMQ"));

export const loadIoredis = (
  neededFor: string,
): Promise<{ default: unknown; Redis: typeof Redis }> =>
  import(/* webpackIgnore: true */ "ioredis").catch(explainMissing("ioredis", neededFor));

export const loadMysql = (): Promise<typeof import("mysql2/promise")> =>
  import(/* webpackIgnore: true */ "mysql2/promise").catch(
    explainMissing("mysql2", "MySQL and MariaDB"),
  );
