import { fstatSync, writeFileSync } from "node:fs";
import { cannotWrite } from "../../core/output/whole-file.js";

export function isToFile(): boolean {
  return fstatSync(1).isFile();
}

/** Writes to standard output, and waits until all of it has been taken. */
export async function writeOut(text: string | Uint8Array): Promise<void> {
  // To a file, Node's own stream makes one system call and never asks how much that wrote.
  if (!isToFile())
    return new Promise((resolve, reject) => process.stdout.write(text, (error) => (error ? reject(error) : resolve())));
  try {
    writeFileSync(1, text);
  } catch (error) {
    throw cannotWrite("standard output", error);
  }
}
