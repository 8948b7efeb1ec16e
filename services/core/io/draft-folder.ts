import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** Runs a writer that must see every row before its first byte, with a private folder that goes when it ends. */
export async function* withDraftFolder<T>(write: (folder: string) => AsyncIterable<T>): AsyncGenerator<T> {
  const folder = await mkdtemp(join(tmpdir(), "geoshard-draft-"));
  try {
    yield* write(folder);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
