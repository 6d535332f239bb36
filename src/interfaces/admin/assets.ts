import { createHash } from "node:crypto";
import { extname } from "node:path";
import { Hono } from "hono";
import { ADMIN_FILES } from "../../core/loading/embedded/admin-files.cjs";
import type { Env } from "../http/request.js";

const TYPES: Record<string, string> = {
  ".css": "text/css; charset=utf-8",
  ".js": "text/javascript; charset=utf-8",
  ".svg": "image/svg+xml",
};

let loaded: Map<string, { text: string; type: string; digest: string }> | undefined;

function assets() {
  loaded ??= new Map(
    Object.entries(ADMIN_FILES).flatMap(([name, text]) => {
      const type = TYPES[extname(name)];
      if (!type) return [];
      const digest = createHash("sha256").update(text).digest("hex").slice(0, 10);
      return [[name, { text, type, digest }] as const];
    }),
  );
  return loaded;
}

/** The address changes with the content, so a browser may keep the file for ever. */
export function assetUrl(basePath: string, name: string): string {
  return `${basePath}/assets/${name}?v=${assets().get(name)?.digest}`;
}

export function assetRoutes(): Hono<Env> {
  return new Hono<Env>().get("/assets/:name", (c) => {
    const asset = assets().get(c.req.param("name"));
    if (!asset) return c.notFound();
    // In a rolling deploy, an old node may be asked for a new node's file.
    const current = c.req.query("v") === asset.digest;
    return c.body(asset.text, 200, {
      "content-type": asset.type,
      "cache-control": current ? "public, max-age=31536000, immutable" : "no-cache",
    });
  });
}
