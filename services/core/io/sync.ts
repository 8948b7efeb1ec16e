import { open } from "node:fs/promises";
import { systemCode } from "../errors.js";

/** Makes the folder's names last. Windows cannot, and has no need to. */
export async function syncFolder(path: string): Promise<void> {
  const folder = await open(path).catch(() => null);
  await folder
    ?.sync()
    .catch(unlessUnsupported)
    .finally(() => folder.close());
}

/** Some file systems have no syncing or no permissions. */
export function unlessUnsupported(error: unknown): void {
  if (!/^(EINVAL|ENOTSUP|ENOSYS|EPERM)$/.test(systemCode(error) ?? "")) throw error;
}
