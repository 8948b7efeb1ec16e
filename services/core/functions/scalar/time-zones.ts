/** AT TIME ZONE. The rules of the zones are those that Node has. */
import { DAY, dayOf, HOUR, type Integer, MINUTE, SECOND, timeOfDay, timestampOf } from "../../columns/calendar.js";
import { intervalSpan } from "../../columns/interval.js";
import { refuse } from "../../errors.js";
import { viewOf } from "../../view.js";
import { shown } from "../../words.js";
import type { ScalarOverload } from "../entry.js";
import { call, literal } from "../expression.js";
import { entry, type MacroOverload, perValue, type ScalarEntry } from "./define.js";

/** The microseconds by which a zone's clocks are ahead of UTC at an instant. */
type Zone = (instant: number) => number;

/** In hours. As in PostgreSQL, an abbreviation has no summer time. */
const ABBREVIATIONS = new Map(
  Object.entries({
    UTC: 0,
    GMT: 0,
    Z: 0,
    WET: 0,
    BST: 1,
    CET: 1,
    CEST: 2,
    EET: 2,
    EEST: 3,
    MSK: 3,
    JST: 9,
    KST: 9,
    AEST: 10,
    AEDT: 11,
    NZST: 12,
    NZDT: 13,
    AST: -4,
    EST: -5,
    EDT: -4,
    CST: -6,
    CDT: -5,
    MST: -7,
    MDT: -6,
    PST: -8,
    PDT: -7,
    AKST: -9,
    AKDT: -8,
    HST: -10,
  }),
);
/** A little within the times that a `Date` holds. */
const FARTHEST = 8e18;
const MOST_KEPT = 100_000;

function clockOffset(text: string): number {
  const [, sign, ...parts] = /([+-]?)(\d+)(?::(\d+))?(?::(\d+))?$/.exec(text) ?? [];
  const [hours = 0, minutes = 0, seconds = 0] = parts.map((part) => Number(part ?? 0));
  return (sign === "-" ? -1 : 1) * (hours * HOUR + minutes * MINUTE + seconds * SECOND);
}

function zoneNamed(name: string): Zone {
  const hours = ABBREVIATIONS.get(name.toUpperCase());
  if (hours !== undefined) return () => hours * HOUR;
  // POSIX counts hours to the west.
  if (/^(UTC|GMT)?[+-]?\d\d?(:\d\d){0,2}$/i.test(name)) return () => -clockOffset(name);
  const format = name.length > 4 ? formatIn(name) : undefined;
  if (!format) return refuse(`There is no time zone ${shown(name)}. Use a name such as America/New_York or UTC.`);
  const exactly: Zone = (instant) => {
    const parts = format.formatToParts(Math.floor(Math.max(-FARTHEST, Math.min(FARTHEST, instant)) / 1000));
    return clockOffset(parts.find(({ type }) => type === "timeZoneName")?.value ?? "");
  };
  // Asking takes microseconds, and a day whose ends agree has one offset.
  const byDay = new Map<number, number>();
  const atStart = (day: number): number => {
    if (byDay.size > MOST_KEPT) byDay.clear();
    const offset = byDay.get(day) ?? exactly(day * DAY);
    byDay.set(day, offset);
    return offset;
  };
  return (instant) => {
    const day = Math.floor(instant / DAY);
    return atStart(day) === atStart(day + 1) ? atStart(day) : exactly(instant);
  };
}

function formatIn(timeZone: string): Intl.DateTimeFormat | undefined {
  try {
    return new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "longOffset" });
  } catch {
    return undefined;
  }
}

/** A reading that a change of the clocks skips, or gives twice, is taken as the later instant. */
function offsetOfClock(zone: Zone, clock: number): number {
  const [before, after] = [zone(clock - DAY), zone(clock + DAY)];
  return before === after || zone(clock - after) === after ? after : before;
}

/** The last argument says whether the time is a reading of a clock. */
function shifting(type: "string" | "interval"): ScalarOverload {
  return {
    parameters: [type, "timestamp", "boolean"],
    result: "timestamp",
    kernel(planned) {
      const zones = new Map<string, Zone>();
      return perValue(planned, (given: string | Uint8Array, time: Integer, isClock: boolean) => {
        const zone =
          typeof given === "string" ? (zones.get(given) ?? zoneNamed(given)) : () => intervalSpan(viewOf(given), 0);
        if (typeof given === "string") zones.set(given, zone);
        return timestampOf(
          dayOf(time),
          timeOfDay(time) + (isClock ? -offsetOfClock(zone, Number(time)) : zone(Number(time))),
        );
      });
    },
  };
}

function atTimeZone(type: "string" | "interval"): MacroOverload {
  return {
    parameters: [type, "timestamp"],
    result: "timestamp",
    expand: ([zone, time]) =>
      call("in time zone", { type: "timestamp", clock: !time.clock }, [
        zone,
        time,
        literal(time.clock === true, "boolean"),
      ]),
  };
}

const ZONES = ["string", "interval"] as const;

export const TIME_ZONE = entry(
  "timezone",
  "What the clocks of a zone show at an instant, written `AT TIME ZONE`. Of a value cast to `timestamp`, the instant at which they show it.",
  ["timestamptz '2024-07-01 12:00' at time zone 'America/New_York'", "2024-07-01 08:00:00"],
  ...ZONES.map(atTimeZone),
);

export const ZONE_STEP: Pick<ScalarEntry, "name" | "overloads"> = {
  name: "in time zone",
  overloads: ZONES.map(shifting),
};
