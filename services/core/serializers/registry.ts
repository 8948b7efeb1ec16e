/** The classes that can be serialized, and how executors come to know the same ones. */

import { portableClass, portableFunction } from "../code/closure.js";
import { evaluate } from "../code/evaluate.js";
import { importFunction, resolveModule } from "../code/modules.js";
import { GeoshardError, messageOf, usageError } from "../errors.js";
import type { Broadcast } from "./broadcast.js";
import { builtInTag, type ClassTable, isIdentifier, type RegisteredClass } from "./format.js";
import { ValueReader } from "./reader.js";
import type { ClassOf, Serializer, SerializerSpec } from "./types.js";
import { ValueWriter } from "./writer.js";

export type { ClassOf, Serializer, SerializerInput, SerializerOutput, SerializerSpec } from "./types.js";

export class Serializers {
  /** @internal */
  private readonly classes: ClassTable = { byName: new Map(), byPrototype: new Map() };
  /** @internal */
  private readonly loads = new Map<string, Promise<void>>();
  /** @internal */
  private readonly modules: string[] = [];
  /** @internal The classes that travel as source, each with its spec once that has passed the closure check. */
  private readonly direct: Map<RegisteredClass, SerializerSpec | undefined> | undefined = new Map();
  /** @internal One that is in use is taken out, so a serializer may call `serialize` and a failure leaves no state. */
  private readonly idle: { writer?: ValueWriter; reader?: ValueReader } = {};

  /**
   * Lets the instances of a class be captured, broadcast and stored. The class and both functions go to the executors
   * as source, so they may use only globals and registered classes. Use `load` for a class that needs imports.
   */
  register<T>(type: ClassOf<T>, serializer: Serializer<T>): this {
    if (typeof type !== "function" || !(type as ClassOf<T>).prototype || !isIdentifier((type as ClassOf<T>).name))
      throw usageError("serializers.register needs a class with a name, as values are tagged with it.");
    const { name, prototype }: ClassOf<T> = type;
    if (typeof serializer?.write !== "function" || typeof serializer.read !== "function")
      throw usageError(`The serializer of ${name} needs two functions: { write(value, output), read(input) }.`);
    if (builtInTag(prototype as object) !== undefined) throw usageError(`${name} is built in. Do not register it.`);
    if (this.classes.byName.has(name))
      throw usageError(`A class called ${name} is already registered. Register each class once, under its own name.`);
    const registered: RegisteredClass = { name, type, serializer };
    this.classes.byName.set(name, registered);
    this.classes.byPrototype.set(prototype, registered);
    this.direct?.set(registered, undefined);
    return this;
  }

  /** Calls the default export of a module with this registry, here and on every executor. */
  async load(module: string | URL): Promise<void> {
    const url = resolveModule(module);
    const loading = this.loads.get(url) ?? this.run(url);
    this.loads.set(url, loading);
    try {
      await loading;
    } catch (error) {
      this.loads.delete(url);
      throw error;
    }
  }

  /** @internal */
  private async run(url: string): Promise<void> {
    const setUp = await importFunction(url, "default");
    try {
      // The module gets a view with no `direct`, since what it registers travels as its URL.
      await setUp(Object.create(this, { direct: { value: undefined } }));
    } catch (error) {
      if (error instanceof GeoshardError) throw error;
      throw new GeoshardError("user-code", `The default export of ${url} failed: ${messageOf(error)}`, {
        cause: error,
      });
    }
    this.modules.push(url);
  }

  /** @internal `path` names the value in errors. Broadcasts are allowed only with a map to collect them in. */
  serialize(value: unknown, path = "value", broadcasts?: Map<string, Broadcast<unknown>>): Uint8Array {
    const writer = this.idle.writer ?? new ValueWriter(this.classes);
    this.idle.writer = undefined;
    const bytes = writer.write(value, path, broadcasts);
    this.idle.writer = writer;
    return bytes;
  }

  /** @internal `broadcast` gives the value of a broadcast by its name. The result shares no memory with `bytes`. */
  deserialize(bytes: Uint8Array, broadcast?: (name: string) => unknown): unknown {
    const reader = this.idle.reader ?? new ValueReader(this.classes);
    this.idle.reader = undefined;
    const value = reader.read(bytes, broadcast);
    this.idle.reader = reader;
    return value;
  }

  /** @internal The registered classes by name, which code that travels as source may use. */
  scope(): Map<string, unknown> {
    return new Map([...this.classes.byName].map(([name, { type }]) => [name, type]));
  }

  /** @internal The closure check runs here and not in `register`, so that classes can refer to later ones. */
  describe(): SerializerSpec[] {
    const scope = this.scope();
    const specs = this.modules.map((module): SerializerSpec => ({ module, classSource: "", write: "", read: "" }));
    const parentsFirst = [...(this.direct ?? [])].sort(([a], [b]) => ancestors(a.type) - ancestors(b.type));
    for (const [registered, known] of parentsFirst) {
      const spec = known ?? specOf(registered, scope);
      this.direct?.set(registered, spec);
      specs.push({ ...spec });
    }
    return specs;
  }

  /** @internal Runs the code in the specs, so the caller must have checked that user code is allowed. */
  static async from(specs: readonly SerializerSpec[]): Promise<Serializers> {
    const serializers = new Serializers();
    for (const { module } of specs) if (module) await serializers.load(module);
    const direct = specs.filter(({ module }) => !module);
    if (direct.length === 0) return serializers;
    const declarations = direct.map(({ classSource }) => `const ${classSource};\n`);
    const entries = direct.map(({ classSource, write, read }) => {
      const name = classSource.slice(0, classSource.indexOf(" "));
      return `[${JSON.stringify(name)}, ${name}, {\nwrite: ${write},\nread: ${read} }]`;
    });
    const source = `(() => { ${declarations.join("")}return [${entries.join(",\n")}]; })()`;
    const classes = evaluate(source, serializers.scope(), "registered-classes") as [
      string,
      ClassOf<unknown>,
      Serializer<unknown>,
    ][];
    for (const [name, type, serializer] of classes) {
      // A compiler may have given the class another name in its source.
      if (type.name !== name) Object.defineProperty(type, "name", { value: name });
      serializers.register(type, serializer);
    }
    return serializers;
  }
}

/** `classSource` is `Name = class { … }`. */
function specOf({ name, type, serializer }: RegisteredClass, scope: ReadonlyMap<string, unknown>): SerializerSpec {
  const fix = "Register the class in a module instead, with serializers.load(module).";
  const checked = (part: "write" | "read"): string =>
    portableFunction(serializer[part], { subject: `The ${part} function of ${name}`, scope, fix: () => fix });
  const source = portableClass(type, { subject: `The registered class ${name}`, scope, fix: () => fix });
  return { module: "", classSource: `${name} = ${source}`, write: checked("write"), read: checked("read") };
}

function ancestors(type: object | null): number {
  return type === null ? 0 : 1 + ancestors(Object.getPrototypeOf(type));
}
