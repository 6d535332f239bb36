// Who a key or a session stands for. Both are looked up on every request, so a revocation holds at
// once, on every node.
import { findKeys, type KeyQuery, markKeyUsed } from "../../core/store/queries/keys.js";
import { deleteSession, findSession, insertSession } from "../../core/store/queries/sessions.js";
import type { Work } from "../../core/store/sql/work.js";
import { HOUR } from "../../core/timing/gregorian.js";
import type { Context, Scope } from "../scope/scope.js";
import type { AccessRole, Principal } from "./role.js";
import { newSecret, secretDigest } from "./secret.js";

export const LIFETIMES = { link: HOUR, session: 7 * 24 * HOUR };
const USE_NOTED_EVERY = 60_000;

interface Holder {
  principal: Principal;
  keyId: string | null;
}

/** A link is printed only by a process that has the database, and so could make any key. */
const LINK_HOLDER: Holder = {
  principal: { name: "sign-in link", role: "admin", tenant: null },
  keyId: null,
};

export function holderOfKey(scope: Scope, key: string): Promise<Holder | undefined> {
  return lookUp(scope, { digest: secretDigest(key) });
}

export async function holderOfSession(scope: Scope, token: string): Promise<Holder | undefined> {
  const session = await scope.executor.read(() => findSession("session", secretDigest(token)));
  if (!session) return undefined;
  return session.keyId === null ? LINK_HOLDER : lookUp(scope, { id: session.keyId });
}

async function lookUp(scope: Scope, query: KeyQuery): Promise<Holder | undefined> {
  const { key, now } = await scope.read(function* ({ now }) {
    return { key: (yield* findKeys({ ...query, revoked: false }))[0], now };
  });
  if (!key) return undefined;
  const { id, name, role, tenant, lastUsedAt } = key;
  if (lastUsedAt === null || now - lastUsedAt >= USE_NOTED_EVERY) {
    // This write may be lost: a read must not wait for the write lock, nor fail on a full disk.
    scope.executor.writeOnce(() => markKeyUsed(id)).catch(() => {});
  }
  return { principal: { name, role: role as AccessRole, tenant }, keyId: id };
}

function* issue(
  { now }: Context,
  kind: keyof typeof LIFETIMES,
  keyId: string | null,
): Work<string> {
  const token = newSecret();
  yield* insertSession({
    digest: secretDigest(token),
    kind,
    keyId,
    expiresAt: now + LIFETIMES[kind],
  });
  return token;
}

/** Gives the session's token. */
export function beginSession(scope: Scope, { keyId }: Holder): Promise<string> {
  return scope.write((context) => issue(context, "session", keyId));
}

export async function endSession(scope: Scope, token: string): Promise<void> {
  await scope.executor.writeOnce(() => deleteSession("session", secretDigest(token)));
}

/** Gives the link's token. */
export function createLink(scope: Scope): Promise<string> {
  return scope.write((context) => issue(context, "link", null));
}

export async function isLiveLink(scope: Scope, token: string): Promise<boolean> {
  return (await scope.executor.read(() => findSession("link", secretDigest(token)))) !== undefined;
}

/** Uses the link up, and gives a session's token. */
export function redeemLink(scope: Scope, token: string): Promise<string | undefined> {
  return scope.write(function* (context) {
    if (!(yield* deleteSession("link", secretDigest(token)))) return undefined;
    return yield* issue(context, "session", null);
  });
}
