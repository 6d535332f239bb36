import type { Context } from "hono";
import type { Child, PropsWithChildren } from "hono/jsx";
import type { ContentfulStatusCode } from "hono/utils/http-status";
import { assetUrl } from "./assets.js";

const STYLES = [
  "base.css",
  "layout.css",
  "controls.css",
  "forms.css",
  "data.css",
  "charts.css",
  "pages.css",
  "builder.css",
];
const MODULES = ["live.js", "forms.js", "keys.js", "tips.js", "redraw.js"];

export function respond(c: Context, page: Child, status?: number): Response {
  return c.html(`<!doctype html>${page}`, status as ContentfulStatusCode);
}

export function HtmlDocument(props: PropsWithChildren<{ title: string; basePath: string }>) {
  const url = (name: string) => assetUrl(props.basePath, name);
  return (
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>{`${props.title} · Tidebeat`}</title>
        <link rel="icon" href={url("icon.svg")} />
        {STYLES.map((name) => (
          <link rel="stylesheet" href={url(name)} />
        ))}
        <script src={url("theme.js")} />
        {MODULES.map((name) => (
          <script type="module" src={url(name)} />
        ))}
      </head>
      <body>{props.children}</body>
    </html>
  );
}

export function Brand({ basePath }: { basePath: string }) {
  return (
    <a class="brand" href={`${basePath}/`}>
      <img src={assetUrl(basePath, "icon.svg")} alt="" width="22" height="22" />
      Tidebeat
    </a>
  );
}
