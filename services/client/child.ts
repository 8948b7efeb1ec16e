/** The entry of a local cluster's processes. Each ends when its launcher disconnects, as a killed launcher does too. */
import { asGeoshardError } from "../core/errors.js";
import type { Role, Service } from "../core/settings.js";
import { type FromChild, startService, type ToChild } from "./service.js";

const role: Role = process.argv[2] === "driver" ? "driver" : "executor";
let service: Promise<Service> | undefined;
let setDriver: (address: string) => void;
const driver = new Promise<string>((resolve) => {
  setDriver = resolve;
});

function tell(message: FromChild): void {
  if (process.connected) process.send?.(message, undefined, undefined, () => {});
}

async function stop(): Promise<void> {
  await service?.then((started) => started.close()).catch(() => {});
  process.exit();
}

process.on("message", async (message: ToChild) => {
  if ("driver" in message) return setDriver(message.driver);
  try {
    service = startService(role, message.settings, { driver, isPrivate: message.isPrivate });
    const { address, httpUrl, pgAddress, ready } = await service;
    await ready;
    tell({ address, httpUrl, pgAddress });
  } catch (error) {
    const { code, message: text } = asGeoshardError(error);
    tell({ code, error: text });
  }
});
process.on("disconnect", stop);
process.on(
  "SIGTERM",
  () =>
    void Promise.resolve(service)
      .then((started) => started?.drain?.())
      .then(stop, stop),
);
// A terminal signals the whole process group, and it is the launcher that decides what follows.
for (const signal of ["SIGINT", "SIGHUP"]) process.on(signal, () => {});
