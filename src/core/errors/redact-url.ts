const SECRET_PARAMETER = /([?&;\s][\w-]*(?:password|passwd|pwd|secret|token|key)=)[^&;\s]*/gi;

/**
 * A URL as logs, errors and pages show it: without its password. It works on the text, because a
 * URL that does not parse (a `/`, `#` or `@` left raw in the password) is the likeliest to be shown.
 */
export function redactUrl(url: string): string {
  const text = url.replace(SECRET_PARAMETER, "$1***");
  const start = /^\s*[a-z][\w+.:-]*:\/\//i.exec(text)?.[0].length ?? 0;
  const colon = text.indexOf(":", start);
  const at = text.lastIndexOf("@");
  if (at < start) return text;
  if (colon !== -1 && colon < at) return `${text.slice(0, colon)}:***${text.slice(at)}`;
  // Some Redis clients read `redis://secret@host` as a password with no user.
  return /^\s*rediss?:/i.test(text) ? `${text.slice(0, start)}***${text.slice(at)}` : text;
}
