// Addresses below the base path. Names go in the query, where no proxy decodes or tidies them.
export type Query = Record<string, string | number | null | undefined>;

export function withQuery(path: string, query: Query = {}): string {
  const given = Object.entries(query).filter(([, value]) => value != null && value !== "");
  const text = new URLSearchParams(
    given.map(([key, value]): [string, string] => [key, String(value)]),
  ).toString();
  return text ? `${path}${path.includes("?") ? "&" : "?"}${text}` : path;
}

interface Named {
  name: string;
  tenant: string | null;
}

export function schedulePath({ name, tenant }: Named, page = "show"): string {
  return withQuery(`/schedules/${page}`, { name, tenant });
}

export function tenantPath(id: string, page = "edit"): string {
  return withQuery(`/tenants/${page}`, { id });
}

export function taskPath(name: string, page = "show"): string {
  return withQuery(`/tasks/${page}`, { name });
}

/** The hidden fields that hold the address of a form's page, and the id of that rendering of it. */
export const BACK_FIELD = "back";
export const SHOWING_FIELD = "showing";

/** Only a path of our own, so that no form or link can lead on to another site. */
export function isOwnPath(path: string | null | undefined): path is string {
  return /^\/(?![/\\])[!-~]*$/.test(path ?? "");
}
