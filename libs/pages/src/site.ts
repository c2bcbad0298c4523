import { STATUS_CODES } from 'node:http';
import { ClientError } from '#client';
import { Problem } from '#platform';
import { SealedError } from '#sealed';
import type { PageContext } from './context/page-context.js';
import { alert, badge } from './html/components.js';
import { type Page, sendPage } from './html/page.js';
import { html } from './html/template.js';

/** Shows a page under the site's navigation, with the notice that a form has left. */
export function showPage(context: PageContext, page: Page): Promise<void> {
  const { tenant, bearer, cookies } = context;
  const notice = cookies.take('notice');
  const own = bearer
    ? html`<a href="/me/inbox">Inbox</a><a href="/forms/create">New</a
        ><a href="/me">${bearer.username}${bearer.isAdmin && html` ${badge('admin')}`}</a>`
    : html`<a href="${context.signInHref}">Sign in</a
        >${context.gateway.isRegistrationOpen(tenant) && html`<a href="/forms/register">Register</a>`}`;
  const navigation = html`<a href="/"><b>${tenant.host}</b></a
    ><a href="/browse">Browse</a>
    <form role="search" action="/search">
      <input
        type="search"
        name="q"
        aria-label="Search"
        placeholder="${bearer ? 'Search, or paste a handle or an address' : 'Search'}"
      />
    </form>
    ${own}${context.operator && html`<a href="/console">Console</a>`}`;
  return sendPage(context.reply, {
    ...page,
    navigation,
    main: html`${notice && html`<p role="status">${notice}</p>`}${page.main}`,
  });
}

/** The API's refusals of a page's own calls are the page's refusals. */
export const asProblem = (error: unknown): unknown => {
  if (error instanceof SealedError) return new Problem(422, 'unreadable', error.message);
  return error instanceof ClientError ? new Problem(error.status, 'refused', error.message) : error;
};

export const problemPage = ({ status, message }: Problem): Page => ({
  title: STATUS_CODES[status] ?? 'Refused',
  status,
  main: alert(message),
});

/** Shows a refusal with a way onward, or leads to signing in if that is what it asks for. */
export async function showProblem(context: PageContext, problem: Problem): Promise<void> {
  if (problem.status === 401)
    return context.redirect(
      context.request.url.startsWith('/console') ? '/console/forms/operator' : context.signInHref,
    );
  const page = problemPage(problem);
  const advice =
    page.status === 404 && !context.bearer
      ? html`If it is private, <a href="${context.signInHref}">sign in</a>. Or `
      : 'You can ';
  await showPage(context, {
    ...page,
    main: html`${page.main}
      <p>${advice}<a href="/browse">see what is here</a>.</p>`,
  });
}
