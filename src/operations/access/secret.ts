import { createHash, randomBytes, timingSafeEqual } from "node:crypto";

export function newSecret(): string {
  return randomBytes(32).toString("base64url");
}

/** All that is stored of a secret. With 256 random bits to guess, a slow hash would add nothing. */
export function secretDigest(secret: string): string {
  return createHash("sha256").update(secret).digest("hex");
}

export function sameSecret(one: string, other: string): boolean {
  return timingSafeEqual(Buffer.from(secretDigest(one)), Buffer.from(secretDigest(other)));
}
