/** The closure check: gives the source of a function or class as an expression that works alone, or says why not. */
import { createRequire } from "node:module";
import type * as Acorn from "acorn";
import { messageOf } from "../errors.js";
import { TaskNotSerializableError } from "./errors.js";
import { NAME_KEEPER } from "./evaluate.js";
import { isNative, isStandardGlobal } from "./globals.js";
import { outerValues } from "./outer-values.js";

export interface ClosureCheck {
  /** Starts each message, such as "The function given to map". */
  subject: string;
  /** The registered classes by name. */
  scope: ReadonlyMap<string, unknown>;
  /** The advice for an outer variable. It gets no name where captures cannot help. */
  fix(variable?: string): string;
}

/** What is used of eslint-scope, which has no types. */
interface Scope {
  through: { identifier: Acorn.Identifier; from: Scope }[];
  set: Map<string, unknown>;
  upper: Scope | null;
}
type Analyze = (tree: Acorn.Node, options: object) => { globalScope: Scope };

/** Vitest and tsx turn an imported `x` into a property of a variable with such a name. */
const IMPORTS = /^(__vi_import_\d+__|__vite_ssr_import_\d+__|import_\w+)$/;
/** So does tsc when it writes CommonJS, but these could be the user's own variables. */
const COMMONJS_IMPORTS = /^(exports|\w+_\d+)$/;
const MODULE_FEATURES = new Map([
  ["require", "require"],
  ["__dirname", "__dirname"],
  ["__filename", "__filename"],
  ["eval", "eval"],
  ["import_meta", "import.meta"],
  ["__vite_ssr_import_meta__", "import.meta"],
  ["__vite_ssr_dynamic_import__", "import()"],
  ["__vitest_mocker__", "import()"],
]);
const DOWNLEVEL_NAMES = /^__(awaiter|generator|async\w*|spread\w+|assign|rest|values|publicField|classPrivate\w+)$/;

const load = createRequire(import.meta.url);

export function portableFunction(fn: object, check: ClosureCheck): string {
  if (isNative(fn))
    refuse(
      check,
      "it is a native or bound function, which has no source",
      `Call it from an arrow function, such as (x) => Math.abs(x), with bound values as captures. ${check.fix()}`,
    );
  const { source, tree } = parseCallable(Function.prototype.toString.call(fn), check);
  if (expressionOf(tree).type === "ClassExpression") refuse(check, "it is a class", "Give a function that calls new.");
  return checked(fn, source, tree, check);
}

export function portableClass(
  type: { readonly name: string; readonly prototype: unknown },
  check: ClosureCheck,
): string {
  if (isStandardGlobal(type.name) && Reflect.get(globalThis, type.name) === type) return `globalThis.${type.name}`;
  const text = Function.prototype.toString.call(type);
  if (!/^class\b/.test(text)) refuse(check, "it is not written with class syntax", check.fix());
  const added = [...Object.keys(type), ...Object.keys(type.prototype as object)].find((key) => !text.includes(key));
  if (added !== undefined) refuse(check, `its member "${added}" is set outside its source`, check.fix());
  const { source, tree } = parseCallable(text, check);
  return checked(type, source, tree, check);
}

function parse(source: string): Acorn.Program {
  const acorn = load("acorn") as typeof Acorn;
  return acorn.parse(source, {
    ecmaVersion: "latest",
    sourceType: "module",
    ranges: true,
    allowSuperOutsideMethod: true,
  });
}

function expressionOf(tree: Acorn.Program): Acorn.Expression {
  return (tree.body[0] as Acorn.ExpressionStatement).expression;
}

/** `source` is in parentheses. A method is no expression, so it is made into a function. */
function parseCallable(text: string, check: ClosureCheck): { source: string; tree: Acorn.Program } {
  try {
    const source = `(${methodAsFunction(text) ?? text})`;
    return { source, tree: parse(source) };
  } catch (error) {
    refuse(check, `it is not valid strict-mode code on its own (${messageOf(error)})`, check.fix());
  }
}

function methodAsFunction(text: string): string | undefined {
  const wrapped = `(class{${text}})`;
  let member: Acorn.ClassBody["body"][number];
  try {
    [member] = (expressionOf(parse(wrapped)) as Acorn.ClassExpression).body.body;
  } catch {
    return undefined;
  }
  if (member.type !== "MethodDefinition") return undefined;
  const { async, generator, start, end } = member.value;
  return `${async ? "async " : ""}function${generator ? "*" : ""} ${wrapped.slice(start, end)}`;
}

function checked(owner: object, source: string, tree: Acorn.Program, check: ClosureCheck): string {
  const properties = new Map<Acorn.Node, { name: string; end: number }>();
  const shorthands = new Set<number>();
  const root = expressionOf(tree);
  // A member expression is visited before its object, so `this.rate` is known by the time `this` is refused.
  walk(root, false, root, (node, ownsThis) => {
    if (node.type === "MemberExpression" && !node.computed && node.property.type === "Identifier")
      properties.set(node.object, { name: node.property.name, end: node.end });
    if (node.type === "Property" && node.shorthand) shorthands.add(node.start);
    if (node.type === "ImportExpression") refuse(check, "it uses import()", check.fix());
    if (node.type === "MetaProperty" && node.meta.name === "import") refuse(check, "it uses import.meta", check.fix());
    if ((node.type === "ThisExpression" || node.type === "Super") && !ownsThis) {
      const field = properties.get(node)?.name;
      const used = `${node.type === "Super" ? "super" : "this"}${field ? `.${field}` : ""}`;
      refuse(check, `it uses "${used}", and that object stays on the client`, check.fix(field ? used : "this.field"));
    }
  });

  const { analyze } = load("eslint-scope") as { analyze: Analyze };
  const outer = analyze(tree, { ecmaVersion: 2022, sourceType: "module", ignoreEval: true }).globalScope.through;
  const values = outerValues(
    owner,
    new Set(outer.map(({ identifier }) => identifier.name).filter((name) => name !== NAME_KEEPER)),
  );
  let result = "";
  let copied = 0;
  for (const { identifier, from } of outer.toSorted((a, b) => a.identifier.start - b.identifier.start)) {
    const { name } = identifier;
    if (name === NAME_KEEPER) continue;
    if (check.scope.has(name) || isStandardGlobal(name)) {
      if (values.has(name) && !isOnExecutors(name, values.get(name), check)) refuseVariable(check, name, undefined);
      continue;
    }
    const alias = values.has(name) ? nameOnExecutors(name, values.get(name), check) : undefined;
    if (alias !== undefined && !declares(from, alias)) {
      result +=
        source.slice(copied, identifier.start) + (shorthands.has(identifier.start) ? `${name}: ${alias}` : alias);
      copied = identifier.end;
      continue;
    }
    const property = properties.get(identifier);
    const imported = IMPORTS.test(name) ? (property?.name ?? "default") : undefined;
    if (!property || !(imported || COMMONJS_IMPORTS.test(name)) || declares(from, property.name))
      refuseVariable(check, name, imported);
    const portable = values.has(name)
      ? isOnExecutors(property.name, Object(values.get(name))[property.name], check)
      : check.scope.has(property.name);
    if (!portable) refuseVariable(check, name, imported);
    result += source.slice(copied, identifier.start) + property.name;
    copied = property.end;
  }
  return (result + source.slice(copied)).slice(1, -1);
}

/** Finds a registered class that was imported under another name, or a global that esbuild numbered, as in `Buffer2`. */
function nameOnExecutors(name: string, value: unknown, check: ClosureCheck): string | undefined {
  return [...check.scope.keys(), name.replace(/\d+$/, "")].find((known) => isOnExecutors(known, value, check));
}

/** Whether `name` will mean `value` there too. */
function isOnExecutors(name: string, value: unknown, { scope }: ClosureCheck): boolean {
  return scope.has(name)
    ? scope.get(name) === value
    : isStandardGlobal(name) && Reflect.get(globalThis, name) === value;
}

function declares(scope: Scope | null, name: string): boolean {
  return scope !== null && (scope.set.has(name) || declares(scope.upper, name));
}

/** `ownsThis` is whether `this` is bound by something inside `root`: a function in it, or a class. */
function walk(
  node: Acorn.AnyNode,
  ownsThis: boolean,
  root: Acorn.Node,
  visit: (node: Acorn.AnyNode, ownsThis: boolean) => void,
): void {
  visit(node, ownsThis);
  const binds = node !== root && /^(FunctionExpression|FunctionDeclaration|StaticBlock)$/.test(node.type);
  for (const [key, held] of Object.entries(node)) {
    const owns = ownsThis || binds || (node.type === "PropertyDefinition" && key === "value");
    for (const child of Array.isArray(held) ? held : [held]) {
      if (typeof child?.type === "string") walk(child, owns, root, visit);
    }
  }
}

function refuseVariable(check: ClosureCheck, name: string, imported: string | undefined): never {
  const feature = MODULE_FEATURES.get(name);
  if (feature) refuse(check, `it uses ${feature}`, check.fix());
  if (DOWNLEVEL_NAMES.test(name)) refuse(check, `its compiler made it call "${name}"`, "Compile for ES2022 or later.");
  if (imported === "default") refuse(check, "it uses a default or namespace import", check.fix());
  refuse(check, `it uses the outer variable "${imported ?? name}"`, check.fix(imported ?? name));
}

function refuse(check: ClosureCheck, problem: string, fix: string): never {
  throw new TaskNotSerializableError(`${check.subject} cannot be sent to the executors: ${problem}. ${fix}`);
}
