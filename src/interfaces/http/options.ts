// What an application passes to embed the admin and the API. Importing this loads no web server.
import { z } from "zod";
import { check } from "../../core/model/check.js";
import { name, tenantId } from "../../core/model/fields.js";
import { aFunction } from "../../core/model/task.js";
import { ACCESS_ROLES, type AccessRole } from "../../operations/access/role.js";

/** Someone whom the application has signed in. */
export interface User {
  /** For the change history. */
  name: string;
  role: AccessRole;
  /** Confines them as a tenant's key would. Null or left out for the operator's staff. */
  tenant?: string | null;
}

type Verdict = User | Response | null | undefined | false;

export interface HandlerOptions<Context = unknown> {
  /** Where it is mounted, such as "/jobs". */
  basePath?: string | undefined;
  /**
   * Replaces the sign-in page with the application's own login. Give the user, nothing for a
   * stranger, or a response such as a redirect. `context` is the handler's second argument.
   */
  authenticate?: ((request: Request, context: Context) => Verdict | Promise<Verdict>) | undefined;
}

export type Handler<Context = unknown> = (request: Request, context?: Context) => Promise<Response>;

const optionsSchema = z.strictObject({
  basePath: z
    .string()
    .regex(/^(\/(?!\.\.?(\/|$))[\w.~@-]+)*\/?$/, 'is not a plain path; write it as "/jobs"')
    .optional(),
  authenticate: aFunction.optional(),
});

export function checkHandlerOptions<Context>(options: HandlerOptions<Context>): void {
  check(optionsSchema, options, "the options");
}

export const userSchema = z.object({
  name,
  role: z.enum(ACCESS_ROLES),
  tenant: tenantId.nullish(),
});
