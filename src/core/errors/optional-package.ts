import { TidebeatError } from "./tidebeat-error.js";

/**
 * Loads a package that only some set-ups need, and says how to install it when it is absent:
 * `await loadPackage("ioredis", "a Redis broker", () => import("ioredis"))`.
 * The caller writes the import, so that it keeps its types.
 */
export async function loadPackage<Module>(
  name: string,
  neededFor: string,
  load: () => Promise<Module>,
): Promise<Module> {
  try {
    return await load();
  } catch (cause) {
    if (!isMissing(cause, name)) throw cause;
    throw new MissingPackageError(
      "unavailable",
      `The package "${name}" is needed for ${neededFor}, and is not installed. Run: npm install ${name}`,
      { cause },
    );
  }
}

/** A package is not installed. Unlike an outage, this is not worth retrying. */
export class MissingPackageError extends TidebeatError {}

// A broken install, in which something that the package needs is missing, keeps its own error.
function isMissing(error: unknown, name: string): boolean {
  if (!(error instanceof Error) || !("code" in error)) return false;
  if (error.code !== "ERR_MODULE_NOT_FOUND" && error.code !== "MODULE_NOT_FOUND") return false;
  const wanted = /Cannot find (?:package|module) '([^']+)'/.exec(error.message)?.[1];
  return wanted === name || wanted?.startsWith(`${name}/`) === true;
}
