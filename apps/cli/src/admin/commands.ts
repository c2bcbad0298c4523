import fs from 'node:fs';
import path from 'node:path';
import type { Command } from 'commander';
import { remark } from '../terminal/output.js';
import { harmless, harmlessJson, tabulate } from '../terminal/table.js';
import { ADMIN_CALLS } from './calls.js';

type Values = Readonly<Record<string, string | boolean | undefined>>;

type Answer = Readonly<Record<string, unknown>>;

/** How many entries a list has if no limit is given. */
const DEFAULT_LIMIT = 100;

export function addAdminCommands(program: Command): void {
  const admin = program
    .command('admin')
    .description('manage a running Bellows, at BELLOWS_URL and with BELLOWS_ADMIN_TOKEN');
  for (const [name, calls] of Object.entries(ADMIN_CALLS)) {
    const group = name
      ? admin.command(name).description(calls.map(([usage]) => usage.split(' ')[0]).join(', '))
      : admin;
    for (const [usage, route, description, options = ''] of calls) {
      const command = group.command(usage).description(description).option('--json', 'print the answer as JSON');
      if (route.includes('~')) command.option('--tenant <host>', 'for one tenant, instead of the whole deployment');
      // An option that ends in "!" takes no value.
      for (const option of options.split(' ').filter(Boolean))
        command.option(option.endsWith('!') ? `--${option.slice(0, -1)}` : `--${option} <value>`);
      command.action(async () => {
        const named = command.registeredArguments.map(
          (argument, index) => [argument.name(), command.args[index]] as const,
        );
        const { json, yes, ...values } = { ...command.opts<Values>(), ...Object.fromEntries(named) };
        if (options.includes('yes!') && !yes) throw new Error('This cannot be undone. Add --yes to go ahead.');
        const answer = await print(await send(route, values), json === true);
        const next = options.includes('offset') ? await nextOffset(route, values, answer) : undefined;
        if (next !== undefined) remark(`There are more. Add --offset ${next} to see them.`);
      });
    }
  }
}

async function send(route: string, { tenant, file, ...values }: Values): Promise<Response> {
  const [method = 'GET', template = ''] = route.split(' ');
  const encoded = (value: Values[string]): string => encodeURIComponent(String(value));
  const address = template
    .replace(/<(\w+)>/g, (_, name: string) => encoded(values[name]))
    .replace('~', tenant ? `/tenants/${encoded(tenant)}` : '');
  const fields = new URLSearchParams(
    Object.entries(values).flatMap(([name, value]) =>
      template.includes(`<${name}>`) ? [] : [[name, String(value)] as [string, string]],
    ),
  );
  const { BELLOWS_URL: given, PORT = '3000' } = process.env;
  const server = given?.trim() ? given.trim() : `http://localhost:${PORT}`;
  const url = new URL(`/admin/v1${address}`, server.includes('://') ? server : `https://${server}`);
  const hasBody = method === 'POST' || method === 'PATCH';
  if (!hasBody) url.search = fields.toString();
  const body = typeof file === 'string' ? fs.readFileSync(file === '-' ? 0 : file) : hasBody ? fields : undefined;
  return fetch(url, { method, body, redirect: 'error', headers: { authorization: `Bearer ${adminToken()}` } }).catch(
    (error: unknown) => {
      throw new Error(
        `${url.origin} cannot be reached; set BELLOWS_URL. ${((error as Error).cause as Error | undefined)?.message ?? ''}`,
      );
    },
  );
}

/** An older server names no `next`, so it is asked whether anything follows. */
async function nextOffset(route: string, values: Values, { items, next }: Answer = {}): Promise<number | undefined> {
  if (typeof next === 'number') return next;
  if (!Array.isArray(items) || items.length < Number(values.limit ?? DEFAULT_LIMIT)) return undefined;
  const offset = Number(values.offset ?? 0) + items.length;
  const rest = (await (await send(route, { ...values, limit: '1', offset: String(offset) })).json()) as Answer;
  return Array.isArray(rest.items) && rest.items.length === 0 ? undefined : offset;
}

function adminToken(): string {
  const { BELLOWS_ADMIN_TOKEN: token, BELLOWS_DATA_DIR: folder = '.bellows' } = process.env;
  const file = path.join(folder, 'secrets/admin-token');
  if (token?.trim()) return token.trim();
  if (fs.existsSync(file)) return fs.readFileSync(file, 'utf8').trim();
  throw new Error(`Set BELLOWS_ADMIN_TOKEN. There is no token in ${file}.`);
}

async function print(response: Response, asJson: boolean): Promise<Answer | undefined> {
  const text = await response.text();
  const answer = response.headers.get('content-type')?.includes('json') ? (JSON.parse(text) as Answer) : undefined;
  if (!response.ok)
    throw new Error(
      harmless(typeof answer?.detail === 'string' ? answer.detail : `The answer was ${response.status}.`),
    );
  if (answer)
    console.log(
      asJson
        ? harmlessJson(answer)
        : tabulate(Object.fromEntries(Object.entries(answer).filter(([name]) => name !== 'next'))),
    );
  else if (response.status === 204) console.log(asJson ? '{}' : 'Done.');
  else process.stdout.write(text);
  return answer;
}
