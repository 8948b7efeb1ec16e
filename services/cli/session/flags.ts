import { type Command, Option } from "commander";
import { usageError } from "../../core/errors.js";
import { decimal, oneOf, type Parse } from "../../core/parse.js";
import { strategies } from "../../core/rpc/wire.js";
import { flagOf, SETTINGS, type SettingName, variableOf } from "../../core/settings.js";

/** A flag such as `--limit <N>`, whose value is checked as it is read. */
export function flag<T>(spelling: string, help: string, parse: Parse<T>): Option {
  const option = new Option(spelling, help);
  return option.argParser((value) => parse(value, option.long ?? spelling));
}

/** A flag that may be given several times. Its value is all the items that `parse` gives, in order. */
export function repeated<T>(spelling: string, help: string, parse: Parse<T[]>): Option {
  const option = new Option(spelling, help);
  return option.argParser((value, before: T[] = []) => [...before, ...parse(value, option.long ?? spelling)]);
}

export function strategyFlag(): Option {
  return flag("--strategy <S>", `${strategies.words.join(", ")} (default auto)`, oneOf(strategies.words));
}

/** The flag and the environment variable of a setting. An empty variable counts as unset. */
export function settingFlag(name: SettingName, help = SETTINGS[name].help): Option {
  const { value, parse } = SETTINGS[name];
  const variable = variableOf(name);
  // Commander would take a switch as on whatever its variable says, even "false".
  if (value === "")
    return new Option(flagOf(name), `${help} (env: ${variable})`).default(
      process.env[variable] ? parse(process.env[variable], variable) : undefined,
    );
  return withVariable(flag<unknown>(`${flagOf(name)} <${value}>`, help, parse), name);
}

export function withVariable(option: Option, name: string): Option {
  if (process.env[variableOf(name)] === "") delete process.env[variableOf(name)];
  return option.env(variableOf(name));
}

export function addFlags(command: Command, flags: readonly Option[], heading = "Options:"): Command {
  for (const option of flags) command.addOption(option.helpGroup(heading));
  return command;
}

export function example(command: Command, ...lines: string[]): Command {
  return command.addHelpText("after", `\nExample:\n${lines.map((line) => `  geoshard ${line}`).join("\n")}`);
}

/** A comma-separated list of numbers, in one of the forms given, such as "x,y". */
export function numbers(...forms: string[]): Parse<number[]> {
  return (value, name) => {
    const parts = value.split(",");
    if (forms.some((form) => form.split(",").length === parts.length))
      return parts.map((part) => decimal(part, `Each part of ${name}`));
    throw usageError(`${name} takes ${forms.join(" or ")}, not "${value}".`);
  };
}
