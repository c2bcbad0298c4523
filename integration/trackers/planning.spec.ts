import { rejection, settled } from '../../e2e/support/access.js';
import { eventually, linkTracker, offer, openIssue } from '../../e2e/support/forge.js';
import { items, read } from '../../e2e/support/http.js';
import type { Person } from '../../e2e/support/person.js';
import { until } from '../../e2e/support/scratch.js';
import { Instance } from '../support/instance.js';

let bellows: Instance, owner: Person, planner: Person, stranger: Person;

beforeAll(async () => {
  bellows = await Instance.start();
  const { host } = await bellows.admin('/tenants', { host: `127.0.0.1:${bellows.env.PORT}` });
  [owner, stranger, planner] = await Promise.all([
    bellows.addPerson('owner'),
    bellows.addPerson('stranger'),
    bellows.addPerson('planner', { host }),
  ]);
});

/** A tracker, and a roadmap or a workflow on another server. */
async function scene(type: string, properties = {}) {
  const [repository, provider] = await Promise.all([
    owner.createRepository(),
    planner.create({ type, name: 'Plans', ...properties }),
  ]);
  const tracker = await read(repository.ticketsTrackedBy);
  const issue = await openIssue(stranger, tracker);
  const edit = (changes: object, person = owner) => person.ask({ type: 'Edit', object: { id: issue.id, ...changes } });
  const linkThem = async () => {
    await linkTracker(planner, provider, tracker, owner);
    await settled([bellows]);
  };
  return { tracker, provider, issue, edit, linkThem };
}

const namesIn = async (collection: string) => (await items(collection)).map(({ name }) => name).join('');

test('milestones are made, edited, closed and deleted, and list the tickets of linked trackers', async () => {
  const { tracker, provider: roadmap, issue, edit, linkThem } = await scene('Roadmap');
  const propose = (person: Person, properties: object) =>
    person.ask({ type: 'Offer', target: roadmap.id, object: { type: 'Milestone', name: 'A', ...properties } });
  expect([
    await propose(owner, {}),
    await propose(planner, { endTime: '31.1.2027' }),
    await propose(planner, { startTime: '2027-02-01', endTime: '2027-01-31' }),
  ]).toMatchObject([/write/, /endTime&quot; must be a date/, /must not be before/].map(rejection));
  const [first, second] = [
    await read((await propose(planner, { endTime: '2027-01-31' })).result),
    await read((await propose(planner, { name: 'B' })).result),
  ];
  expect(await edit({ ticketMilestone: first.id })).toMatchObject(rejection(/roadmap that this tracker is linked to/));

  await linkThem();
  expect([await items(roadmap.roadmapTrackers), await edit({ ticketMilestone: first.id }, stranger)]).toMatchObject([
    [tracker.id],
    rejection(/triage/),
  ]);
  for (const { id } of [first, second]) await edit({ ticketMilestone: id });
  await settled([bellows]);
  expect([await items(first.milestoneTickets), await items(second.milestoneTickets)]).toEqual([[], [issue.id]]);

  await planner.request({
    type: 'Edit',
    object: { id: first.id, name: 'C', endTime: null, source: { content: '*Soon*' } },
  });
  await planner.request({ type: 'Resolve', object: first.id });
  const [closed] = await items(`${roadmap.roadmapMilestones}?state=closed`);
  expect([closed, closed.endTime]).toMatchObject([
    { name: 'C', content: '<p><em>Soon</em></p>', isResolved: true },
    undefined,
  ]);
  await planner.request({ type: 'Undo', object: { type: 'Resolve', object: first.id } });
  await planner.request({ type: 'Delete', object: second.id });
  await eventually(issue, undefined, ({ ticketMilestone }) => ticketMilestone === undefined);
  expect(await namesIn(`${roadmap.roadmapMilestones}?state=open`)).toBe('C');

  await planner.request({ type: 'Remove', object: tracker.id, origin: roadmap.collaborators });
  await eventually(tracker, undefined, ({ trackerRoadmap }) => trackerRoadmap === undefined);
  expect(await items(roadmap.roadmapTrackers)).toEqual([]);
});

test('labels and fields are checked, merged and taken off, also those of a private workflow', async () => {
  const { provider: workflow, issue, edit, linkThem } = await scene('Workflow', { visibility: 'private' });
  await linkThem();
  const field = (name: string, fieldType: string, properties = {}) =>
    offer(planner, workflow, { type: 'Field', name, fieldType, ...properties });
  const levels = await offer(planner, workflow, {
    type: 'Enum',
    name: 'Levels',
    enumValues: { type: 'OrderedCollection', items: [{ name: 'Low' }, { name: 'High' }] },
  });
  const [low, high] = await items(levels.enumValues, planner.token);
  const [bug, cost, level] = [
    await field('bug', 'fieldTypeClass', { fieldColor: '#d73a4a' }),
    await field('Cost', 'fieldTypeInteger'),
    await field('Level', 'fieldTypeEnum', { instrument: levels.id }),
  ];
  const set = (...values) =>
    edit({ customFields: values.map(([{ id }, fieldValue]) => ({ type: 'FieldValue', context: id, fieldValue })) });
  const values = async () =>
    ((await read(issue)).customFields ?? []).map(({ context, fieldValue }) => [context, fieldValue]);

  expect([await set([cost, 1.5]), await set([level, bug.id]), await set([levels, true])]).toMatchObject(
    [/Cost&quot; must be a whole number/, /one of its values/, /not the id of a Field/].map(rejection),
  );
  await set([bug], [cost, 3]);
  await set([level, low.id], [cost, null]);
  expect(await values()).toEqual([
    [bug.id, true],
    [level.id, low.id],
  ]);

  expect(await planner.ask({ type: 'Delete', object: levels.id })).toMatchObject(
    rejection(/Level&quot; uses that Enum/),
  );
  await planner.request({ type: 'Remove', object: low.id, origin: levels.enumValues });
  await until('the value to be taken off', async () => (await values()).length === 1);
  await set([level, high.id]);
  await planner.request({ type: 'Delete', object: bug.id });
  await settled([bellows]);
  expect(await values()).toEqual([[level.id, high.id]]);
});

test('values and fields keep the order that they are given', async () => {
  const workflow = await planner.create({ type: 'Workflow', name: 'Order' });
  const letters = await offer(planner, workflow, {
    type: 'Enum',
    name: 'Letters',
    enumIsOrdered: true,
    enumValues: [{ name: 'A' }, { name: 'B' }],
  });
  const add = (person: Person, object: object) =>
    person.ask({ type: 'Add', target: letters.enumValues, object: { type: 'EnumValue', ...object } });
  expect([await add(owner, { name: 'C' }), await add(planner, { name: 'C', enumValueColor: 'red' })]).toMatchObject(
    [/maintain/, /colour such as/].map(rejection),
  );
  const { result: c } = await add(planner, { name: 'C' });
  const move = (object: string, properties: object) => planner.ask({ type: 'Move', object, ...properties });
  await move(c, { targetPositionAfter: 0 });
  expect(await namesIn(letters.enumValues)).toBe('CAB');
  await move(letters.id, { originPosition: 2, targetPositionAfter: 3 });
  expect([
    await move(c, { originPosition: 3, targetPositionAfter: 1 }),
    await move(c, { targetPositionAfter: 4 }),
  ]).toMatchObject([/has changed/, /from 0 to 3/].map(rejection));
  await planner.request({ type: 'Edit', object: { id: c, name: 'D' } });
  expect(await namesIn(letters.enumValues)).toBe('DBA');

  const fields = [];
  for (const name of 'XYZ')
    fields.push(await offer(planner, workflow, { type: 'Field', name, fieldType: 'fieldTypeText' }));
  await move(fields[0].id, { targetPositionAfter: 2 });
  expect(await namesIn(workflow.workflowFields)).toBe('YXZ');
});

test('nobody links a tracker without its admin', async () => {
  const { tracker, provider } = await scene('Workflow');
  const { object } = await planner.request({
    type: 'Invite',
    object: tracker.id,
    target: provider.collaborators,
    instrument: 'visit',
  });
  expect(await planner.ask({ type: 'Accept', object })).toMatchObject(rejection(/admin/));
  await settled([bellows]);
  expect([(await read(tracker)).trackerWorkflow, await items(provider.workflowTrackers)]).toEqual([undefined, []]);
});
