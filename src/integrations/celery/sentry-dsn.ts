import { invalid } from "../../core/errors/tidebeat-error.js";

export interface SentryProject {
  /** Where envelopes are posted. */
  url: string;
  key: string;
}

/** A wrong DSN is not shown, as it holds the project's key. */
export function parseSentryDsn(field: string, dsn: string | undefined): SentryProject | undefined {
  if (dsn === undefined) return undefined;
  const url = URL.canParse(dsn) ? new URL(dsn) : undefined;
  const [, folder, project] = /^(.*)\/(\d+)\/?$/.exec(url?.pathname ?? "") ?? [];
  if (!url?.username || !project || !/^https?:$/.test(url.protocol)) {
    throw invalid(field, "is not a DSN, such as https://KEY@o1.ingest.sentry.io/2");
  }
  return { url: `${url.origin}${folder}/api/${project}/envelope/`, key: url.username };
}
