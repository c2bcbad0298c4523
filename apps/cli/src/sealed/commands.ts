import type { Command } from 'commander';
import { BODY, define, defineGroup, type Definition } from '../client/command.js';

/** Loaded on demand, since its ciphers are slow to load. */
const sealing =
  (name: keyof typeof import('./actions.js')): Definition['run'] =>
  async (invocation) =>
    (await import('./actions.js'))[name](invocation);

const OUTPUT = { '-o, --output <file>': 'write it there, whole or not at all' };
const PROGRESS = { '--progress': 'show progress, also if standard error is no terminal' };

const CAS: readonly Definition[] = [
  {
    usage: 'put <file>',
    description: 'encrypt a file, or - for standard input, store its chunks, and print its magnet URI',
    options: { '--convergent': 'take the key from the content, so that equal files are stored once', ...PROGRESS },
    run: sealing('put'),
  },
  {
    usage: 'get <magnet>',
    description: 'fetch and decrypt what a magnet URI names; put the URI in quotes',
    options: { ...OUTPUT, ...PROGRESS, '--store <server>': 'ask this server, without signing in' },
    run: sealing('get'),
  },
  {
    usage: 'send <recipient>',
    description:
      "send a Note whose id is a magnet URI, so that it outlives your server; the recipient's server can read it",
    options: { ...BODY, '--attach <magnet>': 'attach what "cas put" stored; repeatable' },
    run: sealing('send'),
  },
];

const SEAL: Definition = {
  usage: 'seal [recipient]',
  description: "encrypt a message or a file to someone's SSH keys, and send it; without a recipient, print it",
  options: {
    '-m, --message <text>': 'by default, standard input',
    '-f, --file <file>': 'attach this, encrypted too',
    '-k, --key <key>':
      "instead of the recipient's own: an age1… or SSH key, a file of keys, or a .keys address; repeatable",
    '--ticket': 'open a confidential issue with the recipient, a repository, sealed to its maintainers',
    '--throwaway': 'send it from a new pseudonym',
    '--lifetime <duration>': 'of that pseudonym; by default, 30d',
    '-o, --output <file>': 'without a recipient, write it there',
    ...PROGRESS,
  },
  example: 'seal widget-releases@forge.example --ticket --file exploit.c --message "A heap overflow"',
  run: sealing('seal'),
};

const OPEN: Definition = {
  usage: 'open <message>',
  description: 'decrypt a Note, a ticket, a magnet URI, a file, or - for standard input',
  options: {
    '-i, --identity <file>': 'a private key; by default, ~/.ssh/id_ed25519 and ~/.ssh/id_rsa; repeatable',
    '-o, --output <file>': 'write it there; for a Note or ticket that has an attachment, write that',
    ...PROGRESS,
  },
  run: sealing('open'),
};

export function addSealedCommands(program: Command): void {
  program.commandsGroup('Sealed content:');
  for (const definition of [SEAL, OPEN]) define(program, definition);
  defineGroup(program, 'cas', 'store and fetch encrypted chunks', CAS);
}
