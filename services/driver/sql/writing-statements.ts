/** The statements that change the store or write a file. What they do not support is refused before any runs. */
import type { CopyStmt, CreateTableAsStmt, DefElem, DropStmt, InsertStmt, Node, RangeVar } from "libpg-query";
import { fieldsOf } from "../../core/columns/schema.js";
import { GeoshardError, messageOf, usageError } from "../../core/errors.js";
import { literal, reference } from "../../core/functions/expression.js";
import { counted, shown } from "../../core/words.js";
import { type QueryContext, unsupported } from "./binder/context.js";
import { bindQuery } from "./binder/query.js";
import { absolutePath, bindTable, datasetName, findStored, storedName } from "./binder/tables.js";
import { assigned } from "./binder/values.js";
import { bindWith, renamed } from "./binder/with.js";
import { finished } from "./context/finish.js";
import { findNamed, uniquelyNamed, unknownName } from "./context/names.js";
import { projected, type Relation } from "./context/relation.js";
import type { Name } from "./parse/text.js";
import { keyword } from "./parse/tokens.js";
import { bodiesOf, bodyOf, itemsOf, required, stringsOf } from "./parse/tree.js";
import type { CopyOptions, ParsedStatement, Statement } from "./statement.js";

type Bind = () => Promise<Statement>;

/** `first` is the position of the statement's first token. */
export function writingStatement(node: Node, first: number, context: QueryContext): ParsedStatement | undefined {
  const writing = (command: string, bind: Bind): ParsedStatement => ({ command, writes: true, hasRows: false, bind });
  if ("InsertStmt" in node) return writing("INSERT", insert(node.InsertStmt, context));
  if ("CopyStmt" in node) return writing("COPY", copy(node.CopyStmt, context));
  if ("DropStmt" in node && node.DropStmt.removeType === "OBJECT_TABLE")
    return writing("DROP TABLE", drop(node.DropStmt, first, context));
  if ("CreateTableAsStmt" in node && node.CreateTableAsStmt.objtype === "OBJECT_TABLE") {
    const replaces = keyword(context.text.tokens[first + 1]) === "or";
    return writing("CREATE TABLE", create(node.CreateTableAsStmt, replaces, context));
  }
  return undefined;
}

/** Refuses the first of these that is there. */
function refuseAny(parts: Readonly<Record<string, unknown>>, context: QueryContext): void {
  for (const [what, part] of Object.entries(parts)) if (part) throw unsupported(context, what, { part });
}

/** The name of the dataset that a statement changes. */
function targetAt(location: number | undefined, { text, sql }: QueryContext): Name {
  try {
    if (text.tokenAt(location).kind === "string")
      throw usageError("This needs the name of a table. To write a file, use COPY (...) TO 'path'.");
    const names = text.namesAt(location);
    const name = datasetName(names);
    if (
      names.length === 1 &&
      findNamed(
        name,
        Object.keys(sql.tables).map((key) => ({ name: key })),
        "table",
      )
    )
      throw usageError(
        `${shown(name.text)} was given with the SQL, and cannot be changed. Write public.${name.text} for a stored dataset.`,
      );
    return name;
  } catch (error) {
    throw text.placed(error, location);
  }
}

async function bindRows(node: Node | undefined, context: QueryContext): Promise<Relation> {
  const select = bodyOf(node, "SelectStmt");
  if (!select) throw usageError("Only the rows of a query can be written.");
  const relation = await bindQuery(select, context);
  if (relation.columns.length === 0) throw usageError("Select at least one column.");
  return relation;
}

function create(
  { into, query, if_not_exists = false }: CreateTableAsStmt,
  replaces: boolean,
  context: QueryContext,
): Bind {
  const { rel, colNames, options, accessMethod, tableSpaceName, skipData, onCommit } = required(into);
  const table: RangeVar = required(rel);
  refuseAny(
    {
      "A TEMPORARY or UNLOGGED table": table.relpersistence !== "p",
      "CREATE TABLE ... WITH": options,
      "CREATE TABLE ... USING": accessMethod,
      TABLESPACE: tableSpaceName,
      "WITH NO DATA": skipData,
      "ON COMMIT": onCommit !== "ONCOMMIT_NOOP",
      "OR REPLACE together with IF NOT EXISTS": replaces && if_not_exists,
    },
    context,
  );
  const target = targetAt(table.location, context);
  return async () => {
    const existing = await findStored(target, context);
    if (existing !== undefined && !replaces && !if_not_exists) {
      const message = `The table ${shown(existing)} already exists. Write CREATE OR REPLACE TABLE, or INSERT INTO it.`;
      throw context.text.placed(new GeoshardError("already-exists", message), table.location);
    }
    const relation = await bindRows(query, context);
    const name = existing ?? (target.quoted ? target.text : target.text.toLowerCase());
    const columns = renamed(relation.columns, stringsOf(colNames), name);
    const mode = replaces ? "replace" : "create";
    return { kind: "save", name, mode, ifNotExists: if_not_exists, query: finished({ ...relation, columns }) };
  };
}

function insert(syntax: InsertStmt, around: QueryContext): Bind {
  const { relation: table, cols, selectStmt, withClause, onConflictClause, returningClause, override } = syntax;
  const listed = bodiesOf(cols, "ResTarget");
  refuseAny(
    {
      "ON CONFLICT": onConflictClause,
      RETURNING: returningClause,
      OVERRIDING: override !== "OVERRIDING_NOT_SET",
      "DEFAULT VALUES": !selectStmt,
      "Inserting into a part of a column": listed.find(({ indirection }) => indirection),
    },
    around,
  );
  const { text, sources } = around;
  const { location } = required(table);
  const target = targetAt(location, around);
  return async () => {
    const name = await text.at(location, () => storedName(target, around));
    const { schema } = await sources.stored(name);
    const fields = fieldsOf(schema);
    const chosen: typeof fields = [];
    for (const column of listed) {
      const [own] = text.namesAt(column.location);
      const field = await text.at(column.location, () => findNamed(own, fields, "column"));
      if (!field)
        throw text.error(
          unknownName(
            "column",
            own.text,
            fields.map((each) => each.name),
          ),
          column.location,
        );
      if (chosen.includes(field)) throw text.error(`The column ${shown(field.name)} is listed twice.`, column.location);
      chosen.push(field);
    }
    const filled = listed.length > 0 ? chosen : fields;
    const rows = await bindQuery(
      required(bodyOf(selectStmt, "SelectStmt")),
      await bindWith(withClause, around),
      filled,
    );
    const count = rows.columns.length;
    if (count > filled.length || count < listed.length)
      throw text.error(
        `INSERT has ${counted(count, "value")} in a row, for ${counted(filled.length, "column")}.`,
        location,
      );
    const outputs = fields.map((field) => {
      const at = filled.indexOf(field);
      const value = rows.columns[at] ? (rows.untyped?.[at] ?? reference(rows.columns[at])) : literal(null, "null");
      try {
        return { name: field.name, expression: assigned(value, field) };
      } catch (error) {
        throw text.error(`The column ${shown(field.name)} cannot take this value. ${messageOf(error)}`, location);
      }
    });
    const query = finished({ ...projected(rows, outputs), crs: schema.crs });
    return { kind: "save", name, mode: "append", ifNotExists: false, query };
  };
}

function drop({ objects = [], missing_ok = false, behavior }: DropStmt, first: number, context: QueryContext): Bind {
  refuseAny({ CASCADE: behavior === "DROP_CASCADE" }, context);
  const { text } = context;
  // The tree has no locations for these names, so their tokens are counted: each part has a dot or a comma after it.
  let at = first + (missing_ok ? 4 : 2);
  const targets = objects.map((object) => {
    const location = text.locationOf(at);
    at += 2 * itemsOf(object).length;
    return { name: targetAt(location, context), location };
  });
  return async () => {
    const names = new Set<string>();
    for (const { name, location } of targets)
      names.add((await text.at(location, () => (missing_ok ? findStored : storedName)(name, context))) ?? name.text);
    return { kind: "drop", names: [...names], ifExists: missing_ok };
  };
}

function copy(syntax: CopyStmt, context: QueryContext): Bind {
  const { relation: table, query, attlist, is_from, is_program, filename, options, whereClause } = syntax;
  if (is_from) throw usageError("COPY FROM is not supported. Write INSERT INTO name SELECT * FROM 'path'.");
  refuseAny(
    { "COPY TO PROGRAM": is_program, "COPY TO STDOUT": filename === undefined, "COPY ... WHERE": whereClause },
    context,
  );
  const path = absolutePath(filename ?? "", context);
  const chosen = copyOptions(bodiesOf(options, "DefElem"), context);
  return async () => {
    const rows = table
      ? (await context.text.at(table.location, () => bindTable(table, context))).relation
      : await bindRows(query, context);
    const all = uniquelyNamed(rows.columns);
    const listed = stringsOf(attlist).map((text) => {
      const column = findNamed({ text, quoted: false }, all, "column");
      if (column) return column;
      throw usageError(
        unknownName(
          "column",
          text,
          all.map(({ name }) => name),
        ),
      );
    });
    return { kind: "copy", path, options: chosen, query: finished({ ...rows, columns: attlist ? listed : all }) };
  };
}

function copyOptions(given: readonly DefElem[], context: QueryContext): CopyOptions {
  let options: CopyOptions = { format: "", raw: false };
  for (const option of given) {
    const { defname: name = "", arg, location } = option;
    const format = name === "format" && bodyOf(arg, "String")?.sval;
    if (format) options = { ...options, format: format.toLowerCase() };
    else if (name === "raw") options = { ...options, raw: switchOf(option, context) };
    else if (name !== "header" || !switchOf(option, context)) {
      const what = name === "header" ? "HEADER false" : name === "format" ? "FORMAT with no name" : name.toUpperCase();
      throw context.text.error(
        `The option ${what} of COPY is not supported. The options are FORMAT, HEADER and RAW.`,
        location,
      );
    }
  }
  return options;
}

/** An option that is on or off. With no value it is on. */
export function switchOf({ defname, arg, location }: DefElem, { text }: QueryContext): boolean {
  if (!arg) return true;
  const value =
    "Integer" in arg
      ? (arg.Integer.ival ?? 0)
      : "Boolean" in arg
        ? arg.Boolean.boolval === true
        : bodyOf(arg, "String")?.sval;
  if (/^(true|on|1)$/i.test(String(value))) return true;
  if (/^(false|off|0)$/i.test(String(value))) return false;
  throw text.error(`The option ${defname?.toUpperCase()} is true or false.`, location);
}
