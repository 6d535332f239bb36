import { createKey, listKeys, revokeKey } from "../../operations/access/keys.js";
import type { Scope } from "../../operations/scope/scope.js";
import { binder } from "./bind.js";

export function accessOperations(scope: Scope) {
  const bound = binder(scope);
  return { keys: { create: bound(createKey), list: bound(listKeys), revoke: bound(revokeKey) } };
}
