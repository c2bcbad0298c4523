import fs from 'node:fs';
import type { Browser, Page } from 'playwright-core';
import { link } from './support/access.js';
import { follow, seriousProblems, startBrowser, submit, wordsOn } from './support/browser.js';
import { branchOf, comment, offer, openIssue, openMergeRequest, startProject } from './support/forge.js';
import { idOf, items, PUBLIC, read, request, statusOf } from './support/http.js';
import { Instance } from './support/instance.js';
import { Peer } from './support/peer.js';
import type { Person } from './support/person.js';
import { testWith } from './support/processes.js';
import { newSshKey } from './support/ssh.js';

/** If any of it became markup, the page would hold an element of the class "evil". */
const HOSTILE = `"'></title></textarea><img class=evil src=x onerror=alert(1)><b class=evil>`;
const HTML = { accept: 'text/html,application/xhtml+xml,*/*;q=0.8' };

let home: Instance, upstream: Instance;
let owner: Person;
let project: Awaited<ReturnType<typeof startProject>>;
let browser: Promise<Browser>;

beforeAll(async () => {
  [home, upstream] = await Promise.all([
    Instance.start(),
    Instance.start({ REDIS_URL: undefined, BELLOWS_RATE_LIMITS: 'on' }),
  ]);
  owner = await upstream.addPerson('owner', { passphrase: 'the passphrase', admin: 'true' });
  project = await startProject(
    owner,
    { name: HOSTILE, summary: HOSTILE, topics: ['gadgets'] },
    {
      'README.md': `# Widget\n\n${HOSTILE}\n\n[a](javascript:alert(1)) ![badge](http://127.0.0.1:1/b.png) [![CI](b.svg)](http://127.0.0.1:1/run) [docs](docs/a.md)\n`,
    },
  );
});

async function newPage(options = {}) {
  const page = await (await (browser ??= startBrowser())).newPage(options);
  page.setDefaultTimeout(60_000);
  return page;
}

async function signIn(page: Page, { origin }: Instance, Username: string) {
  await page.goto(`${origin}/forms/sign-in`);
  await submit(page, 'Sign in', { Username, Passphrase: 'the passphrase' });
}

async function enterConsole(page: Page, { origin, env }: Instance) {
  await page.goto(`${origin}/console/forms/operator`);
  await submit(page, 'Sign in', { 'Admin token': String(env.BELLOWS_ADMIN_TOKEN) });
}

testWith('chromium')(
  'without JavaScript, someone registers, signs in, creates a repository and opens a ticket on another server',
  async () => {
    const page = await newPage({ javaScriptEnabled: false });
    await page.goto(home.origin);
    await follow(page, 'Register');
    await submit(page, 'Register', {
      Username: 'New Comer',
      Email: 'newcomer@example.org',
      Passphrase: 'the passphrase',
    });
    expect([await page.getByRole('alert').innerText(), await page.getByLabel('Email').inputValue()]).toEqual([
      expect.stringContaining('"username" must be'),
      'newcomer@example.org',
    ]);
    await submit(page, 'Register', { Username: 'Newcomer', Passphrase: 'the passphrase' });
    await follow(page, 'Settings');
    await submit(page, 'Sign out');
    await page.goto(`${home.origin}/forms/create`);
    await submit(page, 'Sign in', { Username: 'newcomer', Passphrase: 'the passphrase' });

    expect(await page.getByLabel('Kind').innerText()).not.toContain('Factory');
    await submit(page, 'Create', { Name: 'gadget', Description: 'Less than <3 kB', Visibility: 'private' });
    expect(await wordsOn(page)).toMatch(
      /gadget[^]*private[^]*Less than <3 kB[^]*Nothing has been pushed yet[^]*git push http/,
    );
    expect((await request(page.url(), { headers: HTML })).status).toBe(404);

    await page.getByRole('searchbox').fill(project.repository.id);
    await Promise.all([page.waitForEvent('load'), page.keyboard.press('Enter')]);
    await follow(page, HOSTILE);
    await submit(page, 'Follow');
    await follow(page, 'Issues');
    await follow(page, 'Open an issue');
    await submit(page, 'Open the issue', { Title: 'Vec<T> & co. break', Text: 'On *every* start.' });
    const [ticket] = await items(project.issues.tickets);
    expect(ticket).toMatchObject({
      summary: 'Vec&lt;T&gt; &amp; co. break',
      content: '<p>On <em>every</em> start.</p>',
      attributedTo: expect.stringContaining(home.origin),
    });
    await comment(owner, ticket, 'Which version?');
    await submit(page, 'Comment', { 'Your comment': 'The latest' });
    await submit(page, 'Close');
    expect(await wordsOn(page)).toMatch(/Vec<T> & co\. break[^]*closed[^]*Which version\?[^]*The latest/);
    expect(await page.getByRole('button', { name: 'Reopen' }).count()).toBe(0);
  },
  240_000,
);

testWith('chromium')(
  'someone answers an invitation, posts, and manages keys, tokens and sealed files; an admin makes a Factory and uses it',
  async () => {
    const guest = await upstream.addPerson('guest', { passphrase: 'the passphrase' });
    const page = await newPage({ javaScriptEnabled: false });
    await signIn(page, upstream, 'owner');
    await page.goto(`${upstream.origin}/forms/create`);
    await submit(page, 'Create', { Kind: 'Factory', Name: 'Workshop' });
    const Factory = page.url();
    await page.goto(`${upstream.origin}/forms/create`);
    expect(await page.getByRole('banner').innerText()).toContain('admin');
    await submit(page, 'Create', { Kind: 'Team', Name: 'Crew', Factory });
    expect((await owner.received()).find(({ result }) => result === page.url()).actor).toBe(Factory);
    await follow(page, 'Invite someone');
    await submit(page, 'Invite', { 'Their handle': 'guest', Role: 'triage' });

    await signIn(page, upstream, 'guest');
    await guest.receives('the Invite', ({ type }) => type === 'Invite');
    await follow(page, 'Inbox');
    await submit(page, 'Accept');
    expect(await wordsOn(page)).toMatch(/Crew[^]*guest triage/);
    await page.goto(`${upstream.origin}/forms/post`);
    await submit(page, 'Post', { Text: 'Thank *you*', 'Who may': 'named', To: `@owner@${upstream.host}` });
    expect([
      (await owner.receives('the Note', ({ object }) => object?.id === page.url())).object.content,
      await statusOf(page.url()),
    ]).toEqual(['<p>Thank <em>you</em></p>', 404]);

    await page.goto(`${upstream.origin}/me/settings`);
    await submit(page, 'Add the key', { 'Public key': newSshKey().line });
    const keys = async () => (await request(`${upstream.origin}/guest.keys`)).text;
    expect(await keys()).toMatch(/^ssh-ed25519/);
    await submit(page, 'Remove');
    await submit(page, 'Make a token', { Access: 'readonly' });
    const token = await page.locator('.copy').innerText();
    expect([await keys(), await statusOf(guest.inbox, token)]).toEqual(['', 200]);
    await follow(page, 'Back to the settings');
    await Promise.all([
      page.waitForEvent('load'),
      page.getByRole('row', { name: 'Reading' }).getByRole('button').click(),
    ]);
    expect(await statusOf(guest.inbox, token)).toBe(401);

    const buffer = Buffer.alloc(100_000, 'sealed ');
    await follow(page, 'Files');
    await page.getByLabel('File').setInputFiles({ name: 'résumé "1".txt', mimeType: 'text/plain', buffer });
    await submit(page, 'Upload', { 'Send it to': 'owner' });
    await owner.receives('the file', ({ object }) => object?.attachment);
    await signIn(page, upstream, 'owner');
    await follow(page, 'Inbox');
    const [download] = await Promise.all([
      page.waitForEvent('download'),
      page.getByRole('button', { name: 'Download' }).click(),
    ]);
    expect([download.suggestedFilename(), fs.readFileSync(await download.path()).equals(buffer)]).toEqual([
      expect.stringMatching(/^résumé .1.\.txt$/),
      true,
    ]);
  },
  240_000,
);

testWith('chromium')(
  'the operator replays a dead letter and reads its history, and Bull Board is theirs alone',
  async () => {
    const [author, recipient] = [await home.addPerson('author'), (await Peer.start()).addActor()];
    recipient.peer.answer = () => 400;
    const note = await author.note('Try again', { to: [recipient.id] });
    await home.outcome(note, 'dead');
    recipient.peer.answer = () => 202;

    const page = await newPage();
    await page.goto(`${home.origin}/console/jobs`);
    await submit(page, 'Sign in', { 'Admin token': author.token });
    expect(await page.getByRole('alert').innerText()).toContain('not the admin token');
    await enterConsole(page, home);
    await follow(page, 'Dead letters: 1');
    await submit(page, 'Replay');
    await home.outcome(note, 'delivered');
    await follow(page, 'History');
    await submit(page, 'Look up', { 'The id': note.id });
    expect(await wordsOn(page)).toMatch(/published[^]*delivered/);
    expect((await home.admin('/audit')).items[0].action).toBe('POST /admin/v1/dead-letters/replay');

    // The one is on Redis where the tests have one, and the other on PostgreSQL.
    for (const instance of [home, upstream]) {
      await enterConsole(page, instance);
      await follow(page, 'Bull Board');
      await page.getByText('verification').first().waitFor();
    }
    const { token } = await home.admin(`/tenants/${home.host}/tokens`, { name: 'limited' });
    await page.goto(`${home.origin}/console/forms/operator`);
    await submit(page, 'Sign in', { 'Admin token': token });
    expect([
      (await page.goto(`${home.origin}/console/tenants`))!.status(),
      (await page.goto(`${home.origin}/console/jobs/api/queues`))!.url(),
    ]).toEqual([404, `${home.origin}/console/forms/operator`]);
  },
  240_000,
);

testWith('chromium')(
  'on every page, hostile text stays text, nothing overflows a phone, and axe finds nothing serious',
  async () => {
    const { repository, issues, patches, tree } = project;
    await owner.post({ type: 'Update', object: { id: owner.id, name: HOSTILE, summary: HOSTILE } });
    const ticket = await openIssue(owner, issues, HOSTILE, {
      source: HOSTILE,
      attachment: { name: HOSTILE, url: 'javascript:alert(1)' },
    });
    const peer = await Peer.start();
    const stranger = peer.addActor('stranger', { name: HOSTILE, summary: HOSTILE, url: 'javascript:alert(1)' });
    await stranger.answerTo(
      await stranger.deliver(
        issues,
        stranger.composeNote([issues, PUBLIC], `${HOSTILE}<script>alert(1)</script>`, { inReplyTo: ticket.id }),
      ),
    );
    const note = await comment(owner, ticket, HOSTILE);
    const branch = `b<b/class="evil">`;
    await tree.git('checkout', '-b', branch);
    await tree.commit(`${HOSTILE}\n\n${HOSTILE}`, { '<b class=evil>': HOSTILE });
    await tree.git('tag', '-a', 'v1<b/class=evil>', '-m', HOSTILE);
    await tree.git('push', '--tags', 'origin', branch);
    const proposal = await openMergeRequest(owner, patches, { origin: branchOf(repository, branch) });
    const review = await offer(owner, patches, {
      type: 'Review',
      context: proposal.id,
      verdict: 'revise',
      source: HOSTILE,
      reviewThreads: [{ target: { cqFile: HOSTILE, cqLine: 1 }, object: { source: HOSTILE } }],
    });
    const groups = [
      await owner.create({ type: 'Project', name: HOSTILE }),
      await owner.create({ type: 'Team', name: HOSTILE }),
    ];
    await link(owner, groups[0].components, repository, owner);
    const key = await owner.post({ type: 'SshPublicKey', name: HOSTILE, content: newSshKey().line });
    await stranger.send(owner, { type: 'Flag', object: owner.id, content: HOSTILE });
    await stranger.send(owner, { type: 'Push', object: { totalItems: { toString: 0 } } });
    await upstream.admin('/blocks', { target: 'spam.example', comment: HOSTILE });
    await upstream.idle();
    peer.answer = (_, response) => void response.writeHead(400).end(HOSTILE);
    const refused = await owner.note(HOSTILE, { to: [stranger.id] });
    await upstream.outcome(refused, 'dead');

    const push = (await items(repository.outbox)).find(({ type }) => type === 'Push');
    const [release] = await items((await read(repository.releasesTrackedBy)).releases);
    const [patch] = (await read(proposal.attachment.object)).orderedItems;
    const [thread] = await items(review.reviewThreads);
    const remote = peer.serve({
      id: `${peer.origin}/ticket`,
      type: 'Ticket',
      summary: `<b class=evil>${HOSTILE}`,
      content: HOSTILE,
      number: HOSTILE,
      attributedTo: `${owner.id}/events`,
      replies: `${peer.origin}/endless`,
      attachment: { type: 'Offer', mrDiff: 'javascript:alert(1)', target: { name: HOSTILE } },
    });
    peer.serve({ id: `${peer.origin}/endless`, type: 'CollectionPage', items: [], next: `${peer.origin}/endless` });
    const query = encodeURIComponent(HOSTILE);
    const withText = [
      ...[
        owner,
        repository,
        issues,
        patches,
        repository.releasesTrackedBy,
        ticket,
        proposal,
        thread,
        ...groups,
        `${repository.id}/activity`,
        release,
        note,
        push,
        push.target,
        push.object.orderedItems[0],
        patch,
        key.object,
        issues.tickets,
      ].map(idOf),
      ...[
        '/',
        '/browse',
        `/search?q=${query}`,
        '/me',
        '/me/inbox',
        '/me/settings',
        '/console/moderation',
        '/console/dead-letters',
        `/console/history?id=${refused.id}`,
        `/remote?id=${stranger.id}`,
        `/remote?id=${remote.id}`,
      ].map((route) => upstream.origin + route),
    ];
    const others = [
      `/browse?q=${query}`,
      '/topics/gadgets',
      '/actors/missing',
      '/me/files',
      `/forms/create?name=${query}`,
      `/forms/post?body=${query}`,
      '/forms/merge-request',
      '/forms/register',
      '/console',
      '/console/tenants',
      '/console/peers',
      '/console/audit',
    ];

    const page = await newPage({ viewport: { width: 360, height: 740 } });
    const problems = [];
    page.on('dialog', (dialog) => void problems.push(dialog.message()));
    page.on('console', (message) => /Content Security Policy/.test(message.text()) && problems.push(message.text()));
    await signIn(page, upstream, 'owner');
    await enterConsole(page, upstream);
    for (const [index, address] of [...withText, ...others.map((route) => upstream.origin + route)].entries()) {
      await page.emulateMedia({ colorScheme: index % 2 ? 'dark' : 'light' });
      const status = (await page.goto(address))!.status();
      if (status !== (address.endsWith('missing') ? 404 : 200))
        problems.push(`${address}: ${status} ${await wordsOn(page)}`);
      if (await page.locator('.evil, img, script, [href^="javascript"], [href^="docs"]').count())
        problems.push(`${address}: markup got in`);
      if (
        withText.includes(address) &&
        !(await wordsOn(page)).includes('onerror=alert(1)') &&
        !address.includes('/remote')
      )
        problems.push(`${address}: the text is missing`);
      if (await page.evaluate('document.documentElement.scrollWidth > innerWidth'))
        problems.push(`${address}: too wide`);
      problems.push(...(await seriousProblems(page)));
    }
    expect(problems).toEqual([]);
  },
  400_000,
);
