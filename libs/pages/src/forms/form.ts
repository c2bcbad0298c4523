import type { Client } from '#client';
import type { PageContext } from '../context/page-context.js';
import type { Page } from '../html/page.js';
import { type Html, html } from '../html/template.js';

export interface Field {
  readonly name: string;
  /** Without one, it is hidden. */
  readonly label?: string;
  readonly hint?: string;
  readonly type?: 'text' | 'password' | 'email' | 'file' | 'textarea';
  readonly choices?: readonly (readonly [value: string, text: string])[];
  readonly isOptional?: boolean;
  readonly autocomplete?: string;
}

export type Values = Readonly<Record<string, string | undefined>>;

/** Where to go next and what to say there, or a page to show, or nothing if it has answered by itself. */
export type FormResult = { readonly to: string; readonly notice?: string } | Page | undefined;

/** A form is shown inside other pages or on one of its own, where it comes back with what was typed if it is refused. */
export interface Form {
  readonly name: string;
  readonly title: string;
  readonly button: string;
  readonly isFor: 'anyone' | 'person' | 'operator';
  readonly preface?: Html;
  readonly fields: readonly Field[] | ((context: PageContext) => Promise<readonly Field[]>);
  readonly submit: (submission: Submission) => Promise<FormResult>;
}

/** A form as it was sent, with what its handler may need. */
export interface Submission {
  readonly context: PageContext;
  readonly client: Client;
  readonly values: Values;
  readonly file: File | undefined;
}

export const hidden = (...names: readonly string[]): Field[] => names.map((name) => ({ name }));

export const choicesOf = (...values: readonly string[]): Field['choices'] => values.map((value) => [value, value]);

export const addressOfForm = ({ name, isFor }: Form): string =>
  `${isFor === 'operator' || name === 'operator' ? '/console' : ''}/forms/${name}`;

function control(
  { name, label, hint, type = 'text', choices, isOptional, autocomplete = 'off' }: Field,
  value = '',
): Html {
  if (label === undefined) return html`<input type="hidden" name="${name}" value="${value}" />`;
  const common = html`name="${name}" ${!isOptional && 'required'}`;
  // A browser drops one line break at the start of a textarea.
  const input = choices
    ? html`<select name="${name}">
        ${choices.map(([each, text]) => html`<option value="${each}" ${each === value && 'selected'}>${text}</option>`)}
      </select>`
    : type === 'textarea'
      ? html`<textarea ${common} rows="6">${`\n${value}`}</textarea>`
      : html`<input
          type="${type}"
          ${common}
          value="${type === 'password' ? '' : value}"
          autocomplete="${autocomplete}"
          autocapitalize="none"
        />`;
  return html`<label
    >${label}${isOptional && html` <span class="dim">(optional)</span>`}${hint && html`<small>${hint}</small>`}${input}</label
  >`;
}

/** Those of `fixed` that are given are hidden, since the page around it has decided them. */
export async function formOf(
  context: PageContext,
  form: Form,
  values: Values = {},
  fixed: readonly string[] = [],
): Promise<Awaited<Html>> {
  const all = typeof form.fields === 'function' ? await form.fields(context) : form.fields;
  const fields = all.map((field) => (fixed.includes(field.name) ? { name: field.name } : field));
  const hasFile = fields.some(({ type }) => type === 'file');
  return html`<form
    method="post"
    action="${addressOfForm(form)}"
    class="${fields.some(({ label }) => label) ? 'fields' : 'inline'}"
    ${hasFile && html`enctype="multipart/form-data"`}
  >
    ${control({ name: 'csrf' }, context.csrfToken)}${fields.map((field) => control(field, values[field.name]))}<button>
      ${form.button}
    </button>
  </form>`;
}

/** Only the button, with every value decided. */
export const buttonOf = (context: PageContext, form: Form, values: Values = {}): Html =>
  formOf(context, form, values, Object.keys(values));
