import type { Key } from "../../../operations/access/keys.js";
import { ACCESS_ROLES } from "../../../operations/access/role.js";
import { command, group } from "../command.js";
import { boolean, choice, textFlag } from "../flags/flag.js";
import { type Listing, PAGING_FLAGS, printPages } from "../views/listing.js";
import { relative } from "../views/words.js";

const listing = (now: number): Listing<Key> => ({
  noun: "key",
  columns: {
    id: ({ id }) => id,
    key: ({ hint }) => `${hint}…`,
    name: ({ name }) => name,
    role: ({ role }) => role,
    tenant: ({ tenant }) => tenant ?? "(all)",
    created: ({ createdAt }) => relative(createdAt, now),
    "last used": ({ lastUsedAt }) => relative(lastUsedAt, now) || "never",
    revoked: ({ revokedAt }) => relative(revokedAt, now),
  },
});

const create = command({
  usage: "create",
  summary: "make a key and print it, this once; with --tenant it sees only that tenant",
  flags: {
    role: choice(ACCESS_ROLES, "default: operator"),
    name: textFlag("<text>", "who uses it, for the change history"),
  },
  examples: ["key create --role viewer --name grafana", "key create --tenant acme"],
  async run(session, flags) {
    const created = await (await session.beat()).keys.create(flags);
    session.out.show(created, () => [created.key]);
  },
});

const list = command({
  usage: "list",
  summary: "list keys",
  flags: { ...PAGING_FLAGS, revoked: boolean("keys that are revoked, or not") },
  examples: ["key list"],
  async run(session, flags) {
    const { keys } = await session.beat();
    await printPages(session.out, listing(session.now()), flags, keys.list);
  },
});

const revoke = command({
  usage: "revoke <id>",
  summary: "end a key and its sessions, by its id or by the key itself",
  examples: ["key revoke 3"],
  async run(session, _flags, [id]) {
    const revoked = await (await session.beat()).keys.revoke(id);
    session.out.show(revoked, () => [`Revoked key ${revoked.id}, "${revoked.name}".`]);
  },
});

export const keyCommands = group("key", "make and revoke keys to the API and the admin", [
  create,
  list,
  revoke,
]);
