import { z } from 'zod';
import { integer, notFound, parseFields } from '#platform';
import { CONSOLE_SECTIONS } from './console/sections.js';
import type { PageContext } from './context/page-context.js';
import { tabs } from './html/components.js';
import { html } from './html/template.js';
import { showPage } from './site.js';

export const BULL_BOARD = '/console/jobs';

const QUERY = z.object({ offset: integer(0, 1e9).default(0), id: z.string().trim().default('') });

export async function showConsole(context: PageContext, name = ''): Promise<void> {
  const operator = context.requireOperator();
  const open = [...CONSOLE_SECTIONS].filter(([, each]) => operator.isOfWholeDeployment || !each.isOfWholeDeployment);
  const section = new Map(open).get(name);
  if (!section) throw notFound();
  const links = [
    ...open.map(([path, { title }]) => [title, `/console/${path}`] as const),
    ['Bull Board', operator.isOfWholeDeployment ? BULL_BOARD : undefined] as const,
  ];
  const main = await section.render({ context, operator, query: parseFields(QUERY, context.request.query) });
  await showPage(context, {
    title: section.title,
    main: html`${tabs('Console', links, section.title)}${main}`,
  });
}
