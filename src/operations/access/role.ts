/** Each role may do all that those before it may. */
export const ACCESS_ROLES = ["viewer", "operator", "admin"] as const;

export type AccessRole = (typeof ACCESS_ROLES)[number];

/** Who is asking. */
export interface Principal {
  /** For the change history. */
  name: string;
  role: AccessRole;
  /** Null for someone who may see every tenant. */
  tenant: string | null;
}

export function hasRole({ role }: Pick<Principal, "role">, needed: AccessRole): boolean {
  return ACCESS_ROLES.indexOf(role) >= ACCESS_ROLES.indexOf(needed);
}
