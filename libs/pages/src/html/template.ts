import type { html } from 'hono/html';

export { html, raw } from 'hono/html';

/** Markup that is safe to send. The `html` tag escapes whatever else is put into it. */
export type Html = ReturnType<typeof html>;
