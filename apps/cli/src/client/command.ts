import { type Command, InvalidArgumentError, Option } from 'commander';
import pLimit from 'p-limit';
import { Client, type List, nameOf } from '#client';
import { readText } from '../terminal/input.js';
import { remark } from '../terminal/output.js';
import { harmless, harmlessJson, harmlessLines, tabulate } from '../terminal/table.js';
import { chosenAccount } from './accounts.js';

/** What a command prints: `value` with `--json`, and otherwise `text`. */
export interface Printout {
  readonly value: unknown;
  readonly text: string;
}

/** Its arguments and options, by name. */
export type Given = Readonly<Record<string, string | undefined>>;

export interface Invocation {
  readonly given: Given;
  readonly has: (flag: string) => boolean;
  readonly all: (option: string) => readonly string[];
  readonly print: (printout: Printout) => void;
  /** Throws if nobody is signed in. */
  readonly client: Client;
}

export interface Definition {
  readonly usage: string;
  readonly description: string;
  /** By their flags. A description that starts with "required" makes it so. */
  readonly options?: Readonly<Record<string, string>>;
  readonly example?: string;
  readonly run: (invocation: Invocation) => Promise<Printout | undefined>;
}

export function count(text: string): number {
  if (!/^[1-9]\d{0,5}$/.test(text.trim())) throw new InvalidArgumentError(`"${text}" must be a whole number, from 1.`);
  return Number(text);
}

export function define(parent: Command, { usage, description, options = {}, example, run }: Definition): void {
  const command = parent.command(usage).description(description);
  for (const [flags, meaning] of Object.entries(options)) {
    const option = new Option(flags, meaning).makeOptionMandatory(meaning.startsWith('required'));
    command.addOption(
      meaning.endsWith('repeatable')
        ? option.argParser((value, earlier: string[] | undefined) => [...(earlier ?? []), value])
        : option,
    );
  }
  command
    .option('--json', 'print the result as JSON')
    .option('--as <handle>', 'the account to use, if you have signed in to several')
    .option('--wait <seconds>', 'how long to wait for an answer', count, 60);
  if (example) command.addHelpText('after', `\nExample:\n  bellows ${example}`);

  command.action(async () => {
    const chosen = command.opts<{ json?: boolean; as?: string; wait: number } & Record<string, unknown>>();
    const named = command.registeredArguments.map(
      (argument, index) =>
        [argument.name(), argument.variadic ? command.args.slice(index).join(' ') : command.args[index]] as const,
    );
    const print = ({ value, text }: Printout): void =>
      console.log(chosen.json ? harmlessJson(value) : harmlessLines(text));
    let client: Client | undefined;
    const printout = await run({
      given: { ...(chosen as unknown as Given), ...Object.fromEntries(named) },
      has: (flag) => chosen[flag] === true,
      all: (option) => (chosen[option] as string[] | undefined) ?? [],
      print,
      get client() {
        const { origin, token } = client ?? chosenAccount(chosen.as);
        return (client ??= new Client(origin, token, undefined, chosen.wait * 1000));
      },
    });
    if (printout) print(printout);
  });
}

export function defineGroup(
  program: Command,
  name: string,
  description: string,
  definitions: readonly Definition[],
): void {
  const group = program.command(name).description(description);
  for (const definition of definitions) define(group, definition);
}

export const BODY = {
  '-b, --body <text>': 'its text, in Markdown',
  '-F, --body-file <file>': 'a file with that text, or - for standard input',
};

export const bodyIn = async ({ body, bodyFile }: Given): Promise<string | undefined> =>
  bodyFile === undefined ? body : readText(bodyFile);

/** The id is the last line, for scripts. */
export const made = (what: string, document: { readonly id?: string | undefined }): Printout => ({
  value: document,
  text: `${harmless(what)}\n${document.id ?? ''}`,
});

export const table = (value: unknown, items: readonly Record<string, unknown>[]): Printout => ({
  value,
  text: tabulate({ items }),
});

/** A list's items. What it leaves out is said on standard error, so that it also shows beside JSON. */
export function reported<Item>({ items, gap, hasMore }: List<Item>): readonly Item[] {
  if (gap) remark(gap);
  if (hasMore) remark('There are more. Give a higher --limit to see them.');
  return items;
}

/** Names for ids, each read once. One that cannot be read stays an id. */
export function nameResolver(client: Client): (id: string | undefined) => Promise<string> {
  const [names, limit] = [new Map<string, Promise<string>>(), pLimit(8)];
  return (id = '') => {
    const name =
      names.get(id) ??
      limit(() => client.read(id)).then(
        (document) => harmless(nameOf(document, client.origin)),
        () => id,
      );
    names.set(id, name);
    return name;
  };
}
