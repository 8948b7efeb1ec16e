/** The command as a function. */
import { spawn, spawnSync } from "node:child_process";
import { stripVTControlCharacters } from "node:util";
import { COMMAND } from "./cluster.js";

export interface Finished {
  status: number | null;
  stdout: string;
  stderr: string;
}

export function startCommand(
  args: string[],
  options: { cwd?: string; env?: object; input?: string | Uint8Array } = {},
) {
  const child = spawn(process.execPath, [COMMAND, ...args], {
    cwd: options.cwd,
    env: { ...process.env, ...options.env },
  });
  const seen = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"] as const) {
    child[name].setEncoding("utf8").on("data", (text) => {
      seen[name] += text;
    });
  }
  child.stdin.on("error", () => {}).end(options.input);
  const finished = new Promise<Finished>((resolve) => child.on("close", (status) => resolve({ status, ...seen })));
  return { child, seen, finished };
}

export const hasTerminal = process.platform === "linux" && spawnSync("script", ["--version"]).status === 0;

/** Runs a line of shell on a terminal of this width, where `geoshard` is the command. */
export function onTerminal(line: string, { columns = 80, cwd = process.cwd(), env = {}, flags = "" } = {}) {
  const script = `stty cols ${columns} rows 50; geoshard() { "${process.execPath}" "${COMMAND}" "$@" ${flags}; }; ${line}`;
  const child = spawn("script", ["-qefc", script, "/dev/null"], {
    cwd,
    env: { ...process.env, SHELL: "/bin/sh", TERM: "xterm", ...env },
  });
  let raw = "";
  child.stdout.setEncoding("utf8").on("data", (text) => {
    raw += text;
  });
  /** What is left on the screen, where a line may have been drawn over. */
  const screen = () =>
    raw
      .split(/\r+\n/)
      .map((own) => stripVTControlCharacters(own.split("\r\x1b[2K").at(-1)))
      .join("\n");
  const finished = new Promise<{ status: number | null; screen: string }>((resolve) =>
    child.on("close", (status) => resolve({ status, screen: screen() })),
  );
  return { type: (keys: string) => child.stdin.write(keys), screen, finished };
}

export function geoshard(...args: Parameters<typeof startCommand>): Promise<Finished> {
  return startCommand(...args).finished;
}
