import { TidebeatError } from "./tidebeat-error.js";

/** For the `catch` of an import: says how to install the package, if it is absent. */
export function explainMissing(name: string, neededFor: string): (cause: unknown) => never {
  return (cause) => {
    if (!isMissing(cause, name)) throw cause;
    throw new MissingPackageError(
      "unavailable",
      `The package "${name}" is needed for ${neededFor}, and is not installed. Run: npm install ${name}`,
      { cause },
    );
  };
}

/** A package is not installed. Unlike an outage, this is not worth retrying. */
export class MissingPackageError extends TidebeatError {}

// A broken install, in which something that the package needs is missing, keeps its own error.
function isMissing(error: unknown, name: string): boolean {
  // Under Jest, the loader's errors are not instances of the `Error` that we see.
  const { code, message } = Object(error);
  if (code !== "ERR_MODULE_NOT_FOUND" && code !== "MODULE_NOT_FOUND") return false;
  const wanted = /Cannot find (?:package|module) '([^']+)'/.exec(message)?.[1];
  return wanted === name || wanted?.startsWith(`${name}/`) === true;
}
