import type { ByteSource } from "../../io/byte-source.js";
import { RecordError, type Scan } from "../contract/format.js";
import type { Walk } from "../text/row-sink.js";
import { rejectRecord, walkWindows } from "../text/walk.js";
import { BadRecord, INCOMPLETE, lineAt, lineStart, NOT_UTF8, nextLine, TextWindow, textStart } from "../text/window.js";
import { Feature, type Syntax } from "./feature.js";
import * as json from "./json.js";

export interface Visitor {
  feature(feature: Feature): void;
  /** The `crs` member of a collection. */
  crs(member: unknown): void;
}

/** Visits the features on the lines that begin in a split. */
export async function* walkLines(source: ByteSource, scan: Scan, visitor: Visitor, syntax: Syntax): Walk {
  const { split, progress } = scan;
  progress.start = split.exact || split.start === 0 ? split.start : await lineStart(source, split.start, split.end);
  progress.end = progress.start;
  progress.places = 0;
  const mark = progress.start === 0 ? await textStart(source) : 0;
  const feature = new Feature(syntax);

  yield* walkWindows(source, scan, (window, stop) => {
    const { bytes, isLast } = window;
    let line = 0;
    while (line < stop) {
      const next = nextLine(bytes, line, isLast);
      if (next === INCOMPLETE) break;
      window.checkUtf8(line, next);
      let at = json.skipSpace(bytes, window.base + line === 0 ? mark : line, next);
      try {
        while (at < next) {
          const end = feature.scan(bytes, at, next);
          if (end === INCOMPLETE) throw new BadRecord("the line ends inside a feature. Is the file cut short?");
          visitor.feature(feature);
          at = json.skipSpace(bytes, end, next);
        }
      } catch (error) {
        rejectRecord(scan, error, window, [at, next]);
      }
      progress.places++;
      line = next;
    }
    return line;
  });
}

/**
 * Visits the features of a document from its top: a collection, an array of features, a lone feature or geometry, or
 * several of those in a row. A split that ends before the file does stops the walk early, for a look at the head.
 */
export async function* walkDocument(source: ByteSource, scan: Scan, visitor: Visitor, syntax: Syntax): Walk {
  const { split, progress } = scan;
  Object.assign(progress, { start: split.start, end: split.start, places: 0 });
  if (split.start > 0) return;
  const document = new Document(new TextWindow(source, await textStart(source), split.end), scan, visitor, syntax);
  try {
    yield* document.walk();
    progress.end = source.size;
  } catch (error) {
    if (!(error instanceof BadRecord)) throw error;
    const line = await lineAt(source, document.window.base + (error.at ?? document.at));
    const feature =
      document.inFeature && !error.message.startsWith(NOT_UTF8) ? `in feature ${progress.places + 1}, ` : "";
    throw new RecordError("line", line, feature + error.message);
  }
}

const END = -1;

class Document {
  at = 0;
  inFeature = false;
  private stopped = false;
  private readonly feature: Feature;
  /** Where the top-level object starts, while it may still turn out to be a lone feature. */
  private held = -1;

  constructor(
    readonly window: TextWindow,
    private readonly scan: Scan,
    private readonly visitor: Visitor,
    private readonly syntax: Syntax,
  ) {
    this.feature = new Feature(syntax);
  }

  async *walk(): Walk {
    if ((await this.peek()) === END) throw new BadRecord("the file is empty. It should hold a FeatureCollection.");
    while (!this.stopped && (await this.peek()) !== END) {
      if (this.window.bytes[this.at] === json.OPEN_ARRAY) yield* this.features();
      else yield* this.object();
      yield;
    }
  }

  private async *object(): Walk {
    this.held = this.at;
    await this.take(json.OPEN_OBJECT, "a GeoJSON object");
    let type: unknown;
    let crs: unknown;
    for (let more = (await this.peek()) !== json.CLOSE_OBJECT; more; more = await this.comma(json.CLOSE_OBJECT)) {
      if ((await this.peek()) !== json.QUOTE) throw this.unexpected("a name in quotes");
      const key = await this.value(true);
      await this.take(json.COLON, "a colon");
      if (key === (this.syntax.isRecords ? this.syntax.listKey : "features") && type !== "Feature") {
        this.held = -1;
        if (crs !== undefined) this.visitor.crs(crs);
        yield* this.features();
        if (this.stopped) return;
      } else if (this.syntax.isRecords) await this.value(false);
      else if (key === "type") type = await this.value(true);
      else if (key === "crs") {
        crs = await this.value(true);
        if (this.held < 0) this.visitor.crs(crs);
      } else await this.value(key !== "geometry" && key !== "coordinates");
    }
    if (this.held < 0) return;
    if (type === "FeatureCollection") throw new BadRecord('the FeatureCollection has no "features".', this.held);
    this.at = this.held;
    this.held = -1;
    this.visit();
  }

  private async *features(): Walk {
    await this.take(json.OPEN_ARRAY, "an array of features");
    if ((await this.peek()) === json.CLOSE_ARRAY) {
      this.at++;
      return;
    }
    do {
      while (!this.visitRun()) {
        yield;
        await this.more();
      }
    } while (!this.stopped && (await this.comma(json.CLOSE_ARRAY)));
  }

  /** Visits features while commas follow them. False when the window ends before the feature that is due does. */
  private visitRun(): boolean {
    const { bytes } = this.window;
    for (;;) {
      this.at = json.skipSpace(bytes, this.at, bytes.length);
      if (this.at === bytes.length || !this.visit()) return false;
      this.at = json.skipSpace(bytes, this.at, bytes.length);
      if (this.stopped || this.at === bytes.length || bytes[this.at] !== json.COMMA) return true;
      this.at++;
    }
  }

  private visit(): boolean {
    const { bytes, base, isLast } = this.window;
    this.inFeature = true;
    let end: number;
    try {
      end = this.feature.scan(bytes, this.at, bytes.length);
      if (end === INCOMPLETE) return false;
      this.window.checkUtf8(this.at, end);
      this.visitor.feature(this.feature);
    } catch (error) {
      end = this.endOfBad(error);
      if (end === INCOMPLETE) return false;
      rejectRecord(this.scan, error, this.window, [this.at, end], "feature");
    }
    this.inFeature = false;
    this.at = end;
    this.scan.progress.places++;
    this.stopped = base + end > this.scan.split.end && !isLast;
    return true;
  }

  /** Where a bad feature ends. One that is not JSON cannot be skipped, as its brackets may take in others. */
  private endOfBad(error: unknown): number {
    if (!(error instanceof BadRecord)) throw error;
    const { bytes, isLast } = this.window;
    // The second byte of a character in Shift-JIS or GBK can be a backslash, which breaks the syntax first.
    this.window.checkUtf8(this.at, error.at ?? this.at);
    if (!this.scan.reject) throw error;
    const end = json.valueEnd(bytes, this.at, bytes.length);
    if (end === INCOMPLETE && isLast) throw error;
    if (end !== INCOMPLETE) json.parseJson(bytes, this.at, end);
    return end;
  }

  private async value(parse: boolean): Promise<unknown> {
    for (await this.peek(); ; await this.more()) {
      const { bytes } = this.window;
      const start = this.at;
      const end = start < bytes.length ? json.valueEnd(bytes, start, bytes.length) : INCOMPLETE;
      if (end === INCOMPLETE) continue;
      this.window.checkUtf8(start, end);
      this.at = end;
      return parse ? json.parseJson(bytes, start, end) : undefined;
    }
  }

  /** Takes a comma and returns true, or takes the closing bracket. */
  private async comma(close: number): Promise<boolean> {
    const isComma = (await this.peek()) === json.COMMA;
    await this.take(isComma ? json.COMMA : close, `a comma or "${String.fromCharCode(close)}"`);
    return isComma;
  }

  private async take(byte: number, expected: string): Promise<void> {
    if ((await this.peek()) !== byte) throw this.unexpected(expected);
    this.at++;
  }

  /** Moves to the next byte that is not white space, and returns it or `END`. */
  private async peek(): Promise<number> {
    for (; ; await this.more()) {
      const { bytes, isLast } = this.window;
      this.at = json.skipSpace(bytes, this.at, bytes.length);
      if (this.at < bytes.length) return bytes[this.at];
      if (isLast) return END;
    }
  }

  private async more(): Promise<void> {
    if (this.window.isLast) throw truncated();
    const dropped = this.held < 0 ? this.at : this.held;
    await this.window.advance(dropped);
    this.at -= dropped;
    if (this.held >= 0) this.held = 0;
  }

  private unexpected(expected: string): BadRecord {
    const { bytes } = this.window;
    return this.at < bytes.length ? json.unexpected(bytes, this.at, expected) : truncated();
  }
}

function truncated(): BadRecord {
  return new BadRecord("the file ends before the JSON does. Is it cut short?");
}
