import { z } from "zod";
import { invalid, quote, TidebeatError } from "../../core/errors/tidebeat-error.js";
import { check } from "../../core/model/check.js";
import * as field from "../../core/model/fields.js";
import {
  findKeys,
  insertKey,
  type KeyRecord,
  markKeyRevoked,
} from "../../core/store/queries/keys.js";
import { readTenantRules } from "../../core/store/queries/tenants.js";
import { confined, tenantFor, unknownTenant } from "../scope/confinement.js";
import type { Scope } from "../scope/scope.js";
import { ACCESS_ROLES, type AccessRole } from "./role.js";
import { newSecret, secretDigest } from "./secret.js";

/** Tells our keys from an application's own tokens, and lets a scanner find a leaked one. */
export const KEY_PREFIX = "tb_";
const HINT_LENGTH = KEY_PREFIX.length + 6;

export const keyInputSchema = z.strictObject({
  /** Shown in the change history. */
  name: field.name.optional(),
  /** Default "operator". */
  role: z.enum(ACCESS_ROLES).optional(),
  /** Without it, the key sees every tenant. */
  tenant: field.tenantId.nullish(),
});

export const keyFilterSchema = z.strictObject({
  tenant: field.tenantId.optional(),
  revoked: z.boolean().optional(),
  limit: field.paging.limit,
  cursor: field.id.nullish(),
});

export type KeyInput = z.input<typeof keyInputSchema>;
export type KeyFilter = z.input<typeof keyFilterSchema>;

export interface Key {
  id: string;
  name: string;
  /** Its first characters, to know it by. */
  hint: string;
  role: AccessRole;
  tenant: string | null;
  createdAt: Date;
  createdBy: string | null;
  /** To the minute. */
  lastUsedAt: Date | null;
  revokedAt: Date | null;
}

export interface CreatedKey extends Key {
  /** The secret. It is not stored, so this is the only time that it is given. */
  key: string;
}

function toKey(record: KeyRecord): Key {
  return {
    ...record,
    role: record.role as AccessRole,
    createdAt: new Date(record.createdAt),
    lastUsedAt: field.toDate(record.lastUsedAt),
    revokedAt: field.toDate(record.revokedAt),
  };
}

export function createKey(scope: Scope, input: KeyInput = {}): Promise<CreatedKey> {
  return scope.write(function* (context) {
    const { name, role = "operator", tenant: asked } = check(keyInputSchema, input, "a key");
    const tenant = tenantFor(context, asked) ?? null;
    if (tenant !== null && !(yield* readTenantRules([tenant], true)).has(tenant)) {
      throw unknownTenant(tenant);
    }
    const key = KEY_PREFIX + newSecret();
    const hint = key.slice(0, HINT_LENGTH);
    const record = yield* insertKey({
      digest: secretDigest(key),
      hint,
      name: name ?? `key ${hint}`,
      role,
      tenant,
      createdAt: context.now,
      createdBy: context.actor,
    });
    return { ...toKey(record), key };
  });
}

/** Newest first. */
export function listKeys(scope: Scope, filter: KeyFilter = {}): Promise<field.Page<Key>> {
  return scope.read(function* (context) {
    const {
      limit = field.DEFAULT_PAGE_SIZE,
      cursor,
      ...match
    } = check(keyFilterSchema, filter, "the filter");
    const query = { ...match, before: cursor ?? undefined, limit: limit + 1 };
    const found = yield* findKeys(confined(context, query));
    const items = found.slice(0, limit).map(toKey);
    return { items, cursor: found.length > limit ? (items.at(-1)?.id ?? null) : null };
  });
}

export function keyWithId(scope: Scope, id: string): Promise<Key | undefined> {
  return scope.read(function* (context) {
    return (yield* findKeys(confined(context, { id }))).map(toKey)[0];
  });
}

/** Takes a key's id, or the key itself. Its sessions end with it. */
export function revokeKey(scope: Scope, idOrKey: string): Promise<Key> {
  return scope.write(function* (context) {
    if (typeof idOrKey !== "string") {
      throw invalid("id", `${quote(idOrKey)} is not a key's id; ids are text`);
    }
    const query = field.isId(idOrKey) ? { id: idOrKey } : { digest: secretDigest(idOrKey) };
    const [record] = yield* findKeys(confined(context, query));
    if (!record) {
      const shown = "id" in query ? idOrKey : idOrKey.slice(0, HINT_LENGTH);
      const message = `there is no key ${quote(shown)}; give its id (tidebeat key list), or the whole key`;
      throw new TidebeatError("not_found", message, { field: "id" });
    }
    if (record.revokedAt === null) yield* markKeyRevoked(record.id, context.now);
    return toKey({ ...record, revokedAt: record.revokedAt ?? context.now });
  });
}
