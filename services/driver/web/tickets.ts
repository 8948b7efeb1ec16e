import { randomBytes } from "node:crypto";
import type { Route } from "./http.js";

const TICKET_MS = 60_000;
const MOST_TICKETS = 1000;

/** Addresses that work once and need no token, for where a browser goes by itself and so sends no header. */
export class Tickets {
  private readonly routes = new Map<string, Route>();

  /** Returns the path, with no slash in front. */
  issue(route: Route): string {
    const path = `tickets/${randomBytes(24).toString("hex")}`;
    const [oldest] = this.routes.keys();
    if (this.routes.size >= MOST_TICKETS) this.routes.delete(oldest);
    this.routes.set(path, route);
    setTimeout(() => this.routes.delete(path), TICKET_MS).unref();
    return path;
  }

  redeem(path: string): Route | undefined {
    const route = this.routes.get(path);
    this.routes.delete(path);
    return route;
  }
}
