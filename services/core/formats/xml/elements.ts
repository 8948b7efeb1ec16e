/**
 * Streams the records of an XML document as small trees, so a file of any size takes little memory. No DTD is read, and
 * so the only entities are XML's own five. An ampersand that starts none is kept, as devices often write one bare.
 */
import { Tokenizer, type TokenizerCallbacks } from "htmlparser2";
import { GeoshardError } from "../../errors.js";
import { MAX_CELL_BYTES, MAX_RECORD_BYTES, MAX_XML_DEPTH, MAX_XML_ELEMENTS } from "../contract/limits.js";
import { NOT_UTF8, quoted } from "../text/window.js";

export interface Element {
  /** Without its prefix, as are the names of its attributes. */
  readonly name: string;
  readonly attributes: Map<string, string>;
  readonly children: Element[];
  readonly parent: Element | null;
  text: string;
}

export interface XmlShape {
  /** What the file should be, for an error, and the names that its top element may have. */
  readonly format: string;
  readonly roots: readonly string[];
  /** Each is given as it ends, and is not among its parent's children. Outside them only `name` elements are kept. */
  readonly records: readonly string[];
}

export function childOf(element: Element | null | undefined, name: string): Element | undefined {
  return element?.children.find((child) => child.name === name);
}

export function childrenOf(element: Element | undefined, name: string): Element[] {
  return element?.children.filter((child) => child.name === name) ?? [];
}

/** Gives the records that end in each chunk. */
export async function* recordsOf(
  file: string,
  chunks: AsyncIterable<Uint8Array>,
  shape: XmlShape,
): AsyncGenerator<Element[]> {
  const builder = new TreeBuilder(file, shape);
  const tokenizer = new Tokenizer({ xmlMode: true }, builder);
  const decoder = new TextDecoder("utf-8", { fatal: true });
  for await (const chunk of chunks) {
    let text: string;
    try {
      text = decoder.decode(chunk, { stream: true });
    } catch {
      builder.append(Buffer.from(chunk).toString().split("\ufffd")[0]);
      throw builder.fault(`${NOT_UTF8}. Name the encoding with --encoding.`, Number.POSITIVE_INFINITY);
    }
    builder.append(text);
    tokenizer.write(text);
    yield builder.records.splice(0);
  }
  tokenizer.end();
}

function lineBreaksIn(text: string): number {
  let count = 0;
  for (let at = text.indexOf("\n"); at >= 0; at = text.indexOf("\n", at + 1)) count++;
  return count;
}

function localName(name: string): string {
  return name.slice(name.indexOf(":") + 1);
}

/** The tokenizer gives positions in the whole text, of which only what follows the last token is kept. */
class TreeBuilder implements TokenizerCallbacks {
  readonly records: Element[] = [];
  private text = "";
  private base = 0;
  private baseLine = 1;
  private taken = 0;
  private current: Element | null = null;
  private readonly tags: string[] = [];
  /** For each open record: where it began, and how many elements were held then. */
  private readonly open: { start: number; elements: number }[] = [];
  private elements = 0;
  private attribute = "";
  private value = "";
  private hasRoot = false;

  constructor(
    private readonly file: string,
    private readonly shape: XmlShape,
  ) {}

  append(text: string): void {
    if (this.taken > this.base) {
      this.baseLine += lineBreaksIn(this.text.slice(0, this.taken - this.base));
      this.text = this.text.slice(this.taken - this.base);
      this.base = this.taken;
    }
    if (Math.max(this.text.length, this.value.length, this.current?.text.length ?? 0) > MAX_CELL_BYTES) {
      throw this.fault(`a value is over ${MAX_CELL_BYTES >> 20} MiB. Split or simplify it.`);
    }
    if (this.open.length > 0 && this.taken - this.open[this.open.length - 1].start > MAX_RECORD_BYTES) {
      throw this.fault(`a record is over ${MAX_RECORD_BYTES >> 20} MiB. Split or simplify it.`);
    }
    this.text += text;
  }

  fault(cause: string, at = this.taken): GeoshardError {
    const line = this.baseLine + lineBreaksIn(this.text.slice(0, at - this.base));
    return new GeoshardError("bad-input", `${this.file} line ${line}: ${cause}`);
  }

  onopentagname(start: number, end: number): void {
    const tag = this.take(start, end);
    const name = localName(tag);
    const { current: parent, shape } = this;
    if (!parent && (this.hasRoot || !shape.roots.includes(name))) {
      throw this.fault(`${quoted(tag)} cannot be at the top of ${shape.format}. Check the file and its format.`);
    }
    if (this.tags.push(tag) > MAX_XML_DEPTH) throw this.fault(`the XML is nested more than ${MAX_XML_DEPTH} deep.`);
    this.hasRoot = true;
    this.current = { name, attributes: new Map(), children: [], parent, text: "" };
    if (shape.records.includes(name)) this.open.push({ start, elements: this.elements });
    else if (this.open.length > 0 || name === "name") parent?.children.push(this.current);
    if (this.open.length > 0 || name === "name") this.hold();
  }

  onattribname(start: number, end: number): void {
    this.attribute = localName(this.take(start, end));
  }

  onattribdata(start: number, end: number): void {
    this.value += this.take(start, end);
  }

  onattribentity(codepoint: number): void {
    this.value += String.fromCodePoint(codepoint);
  }

  onattribend(): void {
    this.current?.attributes.set(this.attribute, this.value);
    this.value = "";
    if ((this.current?.attributes.size ?? 0) > MAX_XML_DEPTH) this.hold();
  }

  onselfclosingtag(): void {
    this.close();
  }

  onclosetag(start: number, end: number): void {
    const [tag, expected] = [this.take(start, end), this.tags.at(-1)];
    if (tag === expected) this.close();
    else throw this.fault(`the XML closes ${quoted(tag)} where ${expected ? quoted(expected) : "nothing"} is open.`);
  }

  ontext(start: number, end: number): void {
    this.addText(this.take(start, end));
  }

  ontextentity(codepoint: number): void {
    this.addText(String.fromCodePoint(codepoint));
  }

  oncdata(start: number, end: number, closing: number): void {
    this.addText(this.take(start, end - closing));
  }

  oncomment(start: number, end: number): void {
    this.take(start, end);
  }

  ondeclaration(start: number, end: number): void {
    if (!/\[|^ENTITY/i.test(this.take(start, end))) return;
    throw this.fault("the XML declares entities of its own, which are never expanded. Write them out.");
  }

  onprocessinginstruction(start: number, end: number): void {
    this.take(start, end);
  }

  onopentagend(): void {}

  onend(): void {
    if (!this.hasRoot) throw this.fault(`there is no XML, so it is not ${this.shape.format}.`);
    if (this.current) throw this.fault(`the file ends inside ${quoted(this.current.name)}. Is it cut short?`);
  }

  private hold(): void {
    if (++this.elements > MAX_XML_ELEMENTS)
      throw this.fault(`a record has over ${MAX_XML_ELEMENTS} elements. Split it.`);
  }

  private addText(text: string): void {
    if (this.current && (this.open.length > 0 || this.current.name === "name")) this.current.text += text;
  }

  private close(): void {
    const { current } = this;
    this.tags.pop();
    this.current = current?.parent ?? null;
    if (!current || !this.shape.records.includes(current.name)) return;
    this.elements = this.open.pop()?.elements ?? 0;
    this.records.push(current);
  }

  private take(start: number, end: number): string {
    this.taken = end;
    return this.text.slice(start - this.base, end - this.base);
  }
}
