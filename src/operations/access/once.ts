// Lets a form act only once, on whichever node each copy of it arrives.
import { deleteSession, insertSession } from "../../core/store/queries/sessions.js";
import { DAY } from "../../core/timing/gregorian.js";
import type { Scope } from "../scope/scope.js";

/** Gives whether this is the first time. */
export function claimForm(scope: Scope, digest: string): Promise<boolean> {
  return scope.write(({ now }) =>
    insertSession({ digest, kind: "form", keyId: null, expiresAt: now + DAY }),
  );
}

/** For a form that did nothing, so that it can be sent again. */
export async function releaseForm(scope: Scope, digest: string): Promise<void> {
  await scope.executor.writeOnce(() => deleteSession("form", digest));
}
