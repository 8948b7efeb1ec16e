import { usageError } from "../../errors.js";

export function isHttp(path: string): boolean {
  return /^https?:\/\//i.test(path);
}

export function parseUrl(text: string): URL {
  const url = URL.canParse(text) && !text.includes("\0") ? new URL(text) : null;
  if (!url) throw usageError(`${JSON.stringify(shownUrl(text))} is not a valid URL.`);
  if (url.username || url.password)
    throw usageError(`${shownUrl(text)} has a user and a password, which are not sent. Use a signed URL.`);
  url.hash = "";
  return url;
}

/** Without what may be secret: its user and its query. */
export function shownUrl(text: string): string {
  return text.replace(/[?#].*/s, "").replace(/^(\w+:\/\/)[^/]*@/, "$1");
}

/** `root` ends in a slash. Servers differ in what they make of an escaped slash or dot, so a path with one is below no root. */
export function isUrlWithin(url: URL, root: string): boolean {
  return `${url.origin}${url.pathname}`.startsWith(root) && !/%(2f|5c|2e|25|00)|\.\.;/i.test(url.pathname);
}
