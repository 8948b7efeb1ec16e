/** Reads GPX: a row for each waypoint, route and track, or with `--layer` one kind of them, or their points. */
import { LON_LAT } from "../../columns/schema.js";
import { usageError } from "../../errors.js";
import { collectionOf, lineOf, type Vertex, wkbOf } from "../../geometry/parts.js";
import { checkVertices, MULTI_LINE_STRING } from "../../geometry/wkb.js";
import { pointWkb } from "../../geometry/wkb-writer.js";
import type { OpenReader } from "../contract/format.js";
import { openDocument, type WriteRow } from "../records/document.js";
import type { TypedRows } from "../records/typed-rows.js";
import { BadValue } from "../records/typed-values.js";
import { ANY_DECIMAL } from "../text/column-types.js";
import { chunksOf } from "../text/stream.js";
import { listed, quoted } from "../text/window.js";
import { childOf, type Element, recordsOf } from "../xml/elements.js";

/** The element that makes a row of each layer. GDAL has the same names for them. */
const LAYERS = new Map([
  ["waypoints", "wpt"],
  ["routes", "rte"],
  ["tracks", "trk"],
  ["route_points", "rtept"],
  ["track_points", "trkpt"],
]);
const KINDS: Readonly<Record<string, string>> = { wpt: "waypoint", rte: "route", trk: "track" };
const TEXTS = ["name", "cmt", "desc", "src", "sym", "type"];
const GPX = { format: "GPX", roots: ["gpx"], records: [...LAYERS.values(), "trkseg"] };

/** What has been read of a route or a track. Its points are not kept as elements, as there may be millions. */
class Course {
  readonly segments: Vertex[][] = [[]];
  readonly times: (string | null)[] = [];
  fault: unknown;

  add(point: Element): void {
    if (this.fault) return;
    try {
      checkVertices(this.times.push(childOf(point, "time")?.text.trim() ?? null));
      this.segments[this.segments.length - 1].push(vertexOf(point));
    } catch (error) {
      this.fault = error;
    }
  }
}

export const openGpx: OpenReader = (source, options) => {
  const wanted = LAYERS.get(options.layer.toLowerCase());
  if (options.layer && !wanted) {
    throw usageError(
      `${source.name} has no layer ${quoted(options.layer)} for --layer. GPX has ${listed([...LAYERS.keys()])}.`,
    );
  }
  async function* rows(): AsyncGenerator<WriteRow[]> {
    const counts = { trk: 0, rte: 0, trkseg: 0 };
    let course = new Course();
    function rowsOf(record: Element): WriteRow[] {
      const { name } = record;
      const isWanted = wanted ? name === wanted : name in KINDS;
      if (name === "wpt") return isWanted ? [(into) => writePoint(record, into)] : [];
      if (name === "trkseg") {
        counts.trkseg++;
        course.segments.push([]);
      } else if (name === "trk" || name === "rte") {
        const whole = course;
        course = new Course();
        counts[name]++;
        counts.trkseg = 0;
        return isWanted ? [(into) => writeCourse(record, whole, into)] : [];
      } else if (isWanted) {
        const numbers =
          name === "trkpt" ? { track: counts.trk + 1, segment: counts.trkseg + 1 } : { route: counts.rte + 1 };
        return [(into) => writeCoursePoint(record, numbers, into)];
      } else if (!wanted || wanted === "trk" || wanted === "rte") course.add(record);
      return [];
    }
    for await (const records of recordsOf(source.name, chunksOf(source), GPX)) yield records.flatMap(rowsOf);
  }
  const details = { format: "gpx", ...(wanted && { layer: options.layer.toLowerCase() }) };
  return openDocument(source, { details, crs: LON_LAT, rows }, options);
};

/** Its height is NaN if it has none. */
function vertexOf(point: Element): Vertex {
  const [x, y] = ["lon", "lat"].map((name, i) => {
    const text = point.attributes.get(name)?.trim() ?? "";
    if (text.length < 400 && ANY_DECIMAL.test(text) && Math.abs(Number(text)) <= [360, 90][i]) return Number(text);
    throw new BadValue(`the ${name} of a point is ${quoted(text)}, which is not in degrees`);
  });
  const height = Number(childOf(point, "ele")?.text.trim() || Number.NaN);
  return [x, y, Number.isFinite(height) ? height : Number.NaN, 0];
}

/** Each innermost element is a column, also among the extensions, which hold such things as the heart rate. */
function writeValues({ children }: Element, rows: TypedRows): void {
  for (const child of children) {
    const [{ name }, text] = [child, child.text.trim()];
    if (name === "link") rows.set(rows.column(name), "string", child.attributes.get("href") ?? null);
    else if (child.children.length > 0) writeValues(child, rows);
    else if (name === "time") rows.setText(rows.column(name), "timestamp", text);
    else if (TEXTS.includes(name)) rows.set(rows.column(name), "string", text || null);
    else rows.setUntyped(rows.column(name), text);
  }
}

function writePoint(point: Element, rows: TypedRows): void {
  if (point.name in KINDS) rows.set(rows.column("kind"), "string", KINDS[point.name]);
  const [x, y] = vertexOf(point);
  writeValues(point, rows);
  rows.setGeometry(pointWkb(x, y));
}

function writeCoursePoint(point: Element, numbers: Partial<Record<string, number>>, rows: TypedRows): void {
  const owner = point.name === "trkpt" ? point.parent?.parent : point.parent;
  for (const [name, number] of Object.entries(numbers)) rows.set(rows.column(name), "int64", number ?? null);
  rows.set(rows.column(`${Object.keys(numbers)[0]}_name`), "string", childOf(owner, "name")?.text.trim() ?? null);
  writePoint(point, rows);
}

function writeCourse(element: Element, { segments, times, fault }: Course, rows: TypedRows): void {
  if (fault) throw fault;
  rows.set(rows.column("kind"), "string", KINDS[element.name]);
  writeValues(element, rows);
  const known = times.filter((time) => time !== null);
  if (known.length > 0) {
    rows.setText(rows.column("time"), "timestamp", known[0]);
    rows.setText(rows.column("end_time"), "timestamp", known[known.length - 1]);
    rows.set(rows.column("times"), "json", JSON.stringify(times));
  }
  const paths = segments.filter((path) => path.length > 0);
  const dimensions = { hasZ: paths.some((path) => path.some(([, , z]) => !Number.isNaN(z))), hasM: false };
  const lines = paths.map((path) => lineOf(dimensions, path));
  rows.setGeometry(
    wkbOf(lines.length > 1 ? collectionOf(dimensions, MULTI_LINE_STRING, lines) : lineOf(dimensions, paths[0] ?? [])),
  );
}
