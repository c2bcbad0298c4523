import { Readable } from 'node:stream';
import { escapeHtml } from '#activitystreams';
import { ClientError, idFor } from '#client';
import { printable } from '#platform';
import { formatMagnet, getContent, parseMagnet, putContent } from '#sealed';
import { copyable } from '../html/components.js';
import { html } from '../html/template.js';
import type { Form } from './form.js';

/** A form is held in memory whole. The command streams. */
export const MAX_UPLOAD_BYTES = 16 * 1024 * 1024;

export const FILE_FORMS = {
  upload: {
    name: 'upload',
    title: 'Seal a file',
    button: 'Upload',
    isFor: 'person',
    fields: [
      { name: 'file', label: 'File', hint: 'Up to 16 MiB.', type: 'file' },
      { name: 'to', label: 'Send it to', hint: 'A handle or an address.', isOptional: true },
    ],
    async submit({ client, file, values: { to = '' } }) {
      if (!file?.name) throw new ClientError('Choose a file.');
      const recipient = to.trim() && (await idFor(client, to));
      const url = formatMagnet(await putContent([await file.bytes()], (chunk) => client.putChunk(chunk)));
      if (recipient)
        await client.post({
          type: 'Note',
          to: recipient,
          content: `<p>${escapeHtml(file.name)}</p>`,
          attachment: { type: 'Document', name: file.name, url },
        });
      const fate = recipient ? 'It has been sent.' : 'It expires unless you attach it to something.';
      return {
        title: 'Your file is sealed',
        main: html`<p>Whoever has this magnet URI can read it. ${fate}</p>
          ${copyable(url)}
          <p><a href="/me/files">Back to the files</a></p>`,
      };
    },
  },
  // A POST, so that the key is in no address, and so in no log.
  download: {
    name: 'download',
    title: 'Fetch a sealed file',
    button: 'Download',
    isFor: 'anyone',
    fields: [{ name: 'magnet', label: 'Magnet URI' }, { name: 'name' }],
    async submit({ context, client, values }) {
      const magnet = parseMagnet(values.magnet ?? '');
      if (!magnet.ok) throw new ClientError(magnet.reason);
      const { size, bytes } = await getContent(magnet.value, (urn) => client.getChunk(urn));
      const name = encodeURIComponent(printable(values.name ?? '', 200) || 'sealed-file').replace(/['()*]/g, '_');
      // With its length given, a browser discards a download that a bad chunk cuts short.
      await context.reply
        .headers({
          'content-type': 'application/octet-stream',
          'content-length': size,
          'content-disposition': `attachment; filename*=UTF-8''${name}`,
          'cache-control': 'no-store',
        })
        .send(Readable.from(bytes, { objectMode: false }));
      return undefined;
    },
  },
} satisfies Record<string, Form>;
