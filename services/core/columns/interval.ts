/** An interval is 16 bytes, little-endian: i32 months, i32 days, f64 microseconds (a whole number). */

export interface Interval {
  readonly months: number;
  readonly days: number;
  readonly micros: number;
}

export const INTERVAL_BYTES = 16;
export const DAY_MICROS = 86_400_000_000;

export function readInterval(bytes: Uint8Array): Interval {
  const view = new DataView(bytes.buffer, bytes.byteOffset, INTERVAL_BYTES);
  return { months: view.getInt32(0, true), days: view.getInt32(4, true), micros: view.getFloat64(8, true) };
}

export function writeInterval(view: DataView, at: number, months: number, days: number, micros: number): void {
  view.setInt32(at, months, true);
  view.setInt32(at + 4, days, true);
  view.setFloat64(at + 8, micros + 0, true);
}

export function intervalBytes({ months, days, micros }: Interval): Uint8Array {
  const bytes = new Uint8Array(INTERVAL_BYTES);
  writeInterval(new DataView(bytes.buffer), 0, months, days, micros);
  return bytes;
}

/** The microseconds by which intervals compare: a month is 30 days, and a day 24 hours. */
export function intervalSpan(view: DataView, at: number): number {
  return (view.getInt32(at, true) * 30 + view.getInt32(at + 4, true)) * DAY_MICROS + view.getFloat64(at + 8, true);
}

/** As PostgreSQL prints it: `1 year 2 mons 3 days 04:05:06.5`. */
export function intervalText({ months, days, micros }: Interval): string {
  const parts: string[] = [];
  let afterNegative = false;
  for (const [amount, unit] of [
    [Math.trunc(months / 12), "year"],
    [months % 12, "mon"],
    [days, "day"],
  ] as const) {
    if (amount === 0) continue;
    parts.push(`${afterNegative && amount > 0 ? "+" : ""}${amount} ${unit}${amount === 1 ? "" : "s"}`);
    afterNegative = amount < 0;
  }
  if (micros === 0 && parts.length > 0) return parts.join(" ");
  const size = Math.abs(micros);
  const clock = [size / 3.6e9, (size / 6e7) % 60, (size / 1e6) % 60].map((part) =>
    String(Math.floor(part)).padStart(2, "0"),
  );
  const fraction = `.${String(size % 1e6).padStart(6, "0")}`.replace(/\.?0*$/, "");
  return [...parts, `${micros < 0 ? "-" : afterNegative ? "+" : ""}${clock.join(":")}${fraction}`].join(" ");
}
