// Who owns a schedule, and what follows from that. The owner is stored as text in `managedBy`,
// which is null for a schedule made at run time. A tenant's copy has the owner of its source.

/** The owners that have a fixed name. An app's name comes from `appOwner`. */
export const OWNERS = {
  /** Tidebeat itself, for the schedules of its built-in tasks. */
  builtIn: "system",
  /** An applied schedule file. */
  file: "file",
  /** An import from Celery. */
  imported: "import",
  /** Django's database, which a node is following. */
  followed: "follow",
} as const;

interface Owned {
  managedBy: string | null;
}

const APP_PREFIX = "code:";

/** The owner of the schedules that this app declares in its code. */
export const appOwner = (app: string) => `${APP_PREFIX}${app}`;

/** The app whose code declares the schedule, if one does. */
export function declaringApp({ managedBy }: Owned): string | undefined {
  return managedBy?.startsWith(APP_PREFIX) ? managedBy.slice(APP_PREFIX.length) : undefined;
}

export const isDeclaredByApp = (schedule: Owned) => declaringApp(schedule) !== undefined;

/** A built-in schedule serves every tenant. It counts toward no quota, and is not exported. */
export const isBuiltIn = ({ managedBy }: Owned) => managedBy === OWNERS.builtIn;

/** A scheduler writes such a schedule again whenever it starts, and finds it by its name. */
export const isDeclared = (schedule: Owned) => isBuiltIn(schedule) || isDeclaredByApp(schedule);

export const isImported = ({ managedBy }: Owned) => managedBy === OWNERS.imported;

/** A followed schedule is edited in Django, and can only be paused here. */
export const isFollowed = ({ managedBy }: Owned) => managedBy === OWNERS.followed;

export const isUnowned = ({ managedBy }: Owned) => managedBy === null;

/**
 * Whether this owner becomes the owner of an existing schedule by saving it. A file does not, so
 * that applying an export changes nothing.
 */
export function takesOver(owner: string | null): boolean {
  return owner !== null && owner !== OWNERS.file;
}
