/** Keeps other sites from using a visitor's browser against the port. */
import type { IncomingHttpHeaders } from "node:http";
import { isIP } from "node:net";
import { GeoshardError } from "../../core/errors.js";
import type { Settings } from "../../core/settings.js";

function listed(list: string): string[] {
  return list.split(",").map((item) => item.trim().toLowerCase().replace(/\/$/, ""));
}

/** Another site's name that resolves to this machine would make its pages same-origin. An IP address cannot. */
export function checkedHost({ host: header = "" }: IncomingHttpHeaders, settings: Settings): string {
  const host = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::\d+)?$/i.exec(header)?.slice(1).join("").toLowerCase();
  if (host && (isIP(host) || listed(`localhost,${settings.host},${settings.httpHosts}`).includes(host))) return host;
  throw new GeoshardError("forbidden", "This host name is not one of the driver's --http-hosts.");
}

/** Browsers say where a request is from in one header or the other. Other programs send neither. */
export function isFromOtherSite({ origin, host, "sec-fetch-site": site }: IncomingHttpHeaders): boolean {
  if (site !== undefined) return site !== "same-origin" && site !== "none";
  return origin !== undefined && origin.replace(/^https?:\/\//, "").toLowerCase() !== host?.toLowerCase();
}

/** The headers that let a page of one of the `--http-origins` read tiles, or null for any other. */
export function sharingHeaders({ origin }: IncomingHttpHeaders, settings: Settings): Record<string, string> | null {
  if (!origin || !listed(settings.httpOrigins).some((own) => own === "*" || own === origin.toLowerCase())) return null;
  return {
    "access-control-allow-origin": origin,
    "access-control-allow-headers": "authorization",
    "access-control-max-age": "600",
    vary: "origin",
  };
}
