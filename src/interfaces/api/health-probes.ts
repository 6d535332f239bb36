import { type App, type Health, LOOP_IS_STUCK } from "../app/app.js";

const DEADLINE_MS = 5_000;
const NO_DATABASE = "the database does not answer";

/** Probes need no key, so callers share one check and never see the database's address. */
export function healthCheck(app: App): () => Promise<Health> {
  let underWay: Promise<Health> | undefined;
  return async () => {
    underWay ??= app.health().finally(() => {
      underWay = undefined;
    });
    let timer: NodeJS.Timeout | undefined;
    const late = new Promise<Health>((resolve) => {
      timer = setTimeout(resolve, DEADLINE_MS, { ok: false, problems: [NO_DATABASE] });
    });
    const { ok, problems } = await Promise.race([underWay, late]).finally(() =>
      clearTimeout(timer),
    );
    return {
      ok,
      problems: problems.map((said) => (said.endsWith(LOOP_IS_STUCK) ? said : NO_DATABASE)),
    };
  };
}
