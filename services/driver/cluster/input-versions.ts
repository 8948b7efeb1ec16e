import { changedInput, fileVersion } from "../../core/io/byte-source.js";
import type * as wire from "../../core/rpc/generated/index.js";

/**
 * The files that a job reads, as they were when it opened them. Only the driver's own views are compared, since an
 * executor may see a copy at the same path. Objects and URLs need none of this, as each read names their version.
 */
export class InputVersions {
  private readonly versions = new Map<string, string>();

  async note(file: wire.InputFile): Promise<void> {
    for (const { path } of localFiles(file)) this.versions.set(path, await fileVersion(path));
  }

  /** Throws if any has changed since. */
  async check(files: readonly wire.InputFile[]): Promise<void> {
    const names = new Map(files.flatMap(localFiles).map(({ path, name }) => [path, name]));
    for (const [path, name] of names)
      if (this.versions.has(path) && this.versions.get(path) !== (await fileVersion(path))) throw changedInput(name);
  }
}

function localFiles(file: wire.InputFile): wire.InputFile[] {
  return [file, ...Object.values(file.companions)].filter(({ path, upload }) => !upload && !path.includes("\0"));
}
