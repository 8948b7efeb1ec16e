/** Starts a service in this process. The client knows the services by their names in package.json alone. */
import {
  type Launch,
  type Role,
  resolveSettings,
  type Service,
  type Settings,
  type StartService,
} from "../core/settings.js";

export async function startService(role: Role, given: Partial<Settings>, launch: Launch = {}): Promise<Service> {
  const settings = resolveSettings(role, given);
  const { start }: { start: StartService } = await (role === "driver" ? import("#driver") : import("#executor"));
  return start(settings, launch);
}

/** From a launcher to its child. Settings go this way so that none shows on a command line. */
export type ToChild =
  { readonly settings: Partial<Settings>; readonly isPrivate: boolean } | { readonly driver: string };

export type FromChild =
  | { readonly address: string; readonly httpUrl?: string; readonly pgAddress?: string }
  | { readonly code: string; readonly error: string };
