/** Each system's module, and where it keeps its data. */
export const SYSTEMS = {
  "Tidebeat, PostgreSQL": { module: "tidebeat", place: "postgres" },
  "Tidebeat, SQLite": { module: "tidebeat", place: "sqlite" },
  "floor, PostgreSQL": { module: "floor", place: "postgres" },
  "floor, SQLite": { module: "floor", place: "sqlite" },
  "pg-boss": { module: "pg-boss", place: "postgres" },
  "graphile-worker": { module: "graphile-worker", place: "postgres" },
  "BullMQ, PostgreSQL": { module: "bullmq", place: "postgres" },
  "BullMQ, synced Redis": { module: "bullmq", place: "syncedRedis" },
  "BullMQ, default Redis": { module: "bullmq", place: "redis" },
  "django-celery-beat": { module: "django-celery-beat", place: "postgres" },
};

export const OURS = ["Tidebeat, PostgreSQL", "Tidebeat, SQLite"];
export const FLOORS = ["floor, PostgreSQL", "floor, SQLite"];
export const BULLMQS = Object.keys(SYSTEMS).filter((name) => name.startsWith("BullMQ"));

/** Whether what it has acknowledged survives a power cut. */
export const isDurable = (name) => SYSTEMS[name]?.place !== "redis";

export const load = (system) => import(`./${SYSTEMS[system].module}.mjs`);
