// What an action did travels to the next page in its address. It is signed for the one who acted,
// so that no link from elsewhere can put words on a page.
import { createHmac } from "node:crypto";
import { clip } from "../../core/model/text.js";
import { sameSecret } from "../../operations/access/secret.js";
import type { ActionReport } from "../app/reports.js";

export const NOTICE_PARAMETER = "said";

/** Proxies limit the length of an address, and a character may take nine bytes in one. */
const LONGEST = 400;

const signatureOf = (words: string, key: string) =>
  createHmac("sha256", key).update(words).digest("hex").slice(0, 24);

export function signNotice({ complete, text }: ActionReport, key: string): string {
  const words = `${complete ? "+" : "-"}${clip(text, LONGEST)}`;
  return `${signatureOf(words, key)}.${Buffer.from(words).toString("base64url")}`;
}

export function readNotice(signed: string | undefined, key: string): ActionReport | undefined {
  const [signature = "", encoded = ""] = signed?.split(".") ?? [];
  const words = Buffer.from(encoded, "base64url").toString();
  if (!signed || !sameSecret(signature, signatureOf(words, key))) return undefined;
  return { complete: words.startsWith("+"), text: words.slice(1) };
}
