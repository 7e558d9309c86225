import { eventually } from '@mcptt/client';
import { describe, expect, it } from 'vitest';
import {
  brigade,
  clientFor,
  everyone,
  expectBearers,
  expectEpisode,
  expectSteps,
  refusal,
  typesHeard,
  uniqueId,
} from '../brigade.js';

const kinds = [
  {
    type: 'imminent-peril',
    flow: 'imminent-peril-call',
    kind: 'imminent-peril',
    field: 'imminentPeril',
    consent: 'allowImminentPeril',
    resPrio: 'PRIO_14',
    arp: 2,
  },
  {
    type: 'emergency',
    flow: 'emergency-group-call',
    kind: 'group-emergency',
    field: 'emergency',
    consent: 'allowEmergency',
    resPrio: 'PRIO_16',
    arp: 1,
  },
];

describe.each(kinds)('$flow', ({ type, flow, kind, field, consent, resPrio, arp }) => {
  it('stores each step of a commencement, in order', async () => {
    const { admin, groupId, driver, medic } = await brigade({ unaffiliated: ['driver'] });
    const [initiatedAt, notifiedAt] = ['2030-01-01T09:00:00.000Z', '2030-01-01T09:00:00.200Z'];

    const { flowId } = await driver.api.groupCall({ groupId, type, initiatedAt });
    await medic.api.acknowledge(flowId, { notifiedAt });

    const events = await expectSteps(admin, flowId, flow, [
      '1 flow.initiated',
      `2 ${kind}.started`,
      '3 affiliation.added',
      '4 call.started',
      '5 bearers.adjusted',
      '6 members.told',
      '9 call.established',
      '10 media.reported',
      '7 member.notified',
      '8 member.acknowledged',
    ]);
    const step = (number) => events.find((event) => event.data.step === number);
    expect(step(1).data.deviceTime).toBe(initiatedAt);
    expect(step(7)).toMatchObject({ actor: medic.id, data: { deviceTime: notifiedAt } });
    expect(step(2)).toMatchObject({
      specversion: '1.0',
      source: '/mcptt/call-control',
      actor: driver.id,
      correlationid: flowId,
    });
    expect(step(5).source).toBe('/mcptt/bearer-policy');
    expect(step(6).causationid).toBe(step(5).id);
  });

  it('invents no step that the device did not report', async () => {
    const { admin, groupId, driver, medic } = await brigade();
    const { flowId } = await driver.api.groupCall({ groupId, type });
    await medic.api.acknowledge(flowId);

    await expectSteps(admin, flowId, flow, [
      `2 ${kind}.started`,
      '4 call.started',
      '5 bearers.adjusted',
      '6 members.told',
      '9 call.established',
      '10 media.reported',
      '8 member.acknowledged',
    ]);
  });

  it('records the initiator, and confirms the call to them', async () => {
    const { admin, groupId, driver } = await brigade();
    const { status, body } = await driver.api.send('POST', '/v1/group-calls', { groupId, type });

    const raised = {
      episodeId: expect.any(String),
      initiator: driver.id,
      initiators: [driver.id],
      since: expect.any(String),
      flowId: body.flowId,
      lastRaisedAt: body.call.raised.since,
      lastRaisedBy: driver.id,
    };
    expect(status).toBe(201);
    expect(body).toEqual({
      flowId: expect.any(String),
      warnings: [],
      call: {
        id: expect.any(String),
        kind: 'group',
        groupId,
        type,
        state: 'established',
        originator: driver.id,
        participants: [driver.id],
        talker: null,
        raised,
      },
    });
    expect((await driver.stream.heard('call.established')).call).toEqual(body.call);
    expect(await admin.groupState(groupId)).toMatchObject({ [field]: raised, callId: body.call.id });
    await expectEpisode(admin, body.call.raised.episodeId, {
      kind,
      groupId,
      network: 'on',
      initiatedBy: driver.id,
      endedBy: null,
      endedAt: null,
      endCause: null,
    });
  });

  it('invites every affiliated member and no other, naming the initiator', async () => {
    const { groupId, driver, medic, dispatcher, trainee } = await brigade({ unaffiliated: ['trainee'] });
    const { flowId } = await driver.api.groupCall({ groupId, type });

    for (const { stream } of [medic, dispatcher]) {
      expect(await stream.heard('call.incoming')).toMatchObject({
        flowId,
        groupId,
        by: driver.id,
        acknowledge: true,
        call: { type, raised: { initiator: driver.id } },
      });
      expect((await stream.heard('group.state-changed')).state[field].initiator).toBe(driver.id);
    }
    expect(await driver.stream.heard('group.state-changed')).toMatchObject({ acknowledge: false });
    expect(typesHeard(driver.stream)).not.toContain('call.incoming');

    // Frames come in order, so nothing of the call can still be on its way behind this one.
    await trainee.api.affiliate(groupId, trainee.id);
    await trainee.stream.heard('affiliation.changed');
    expect(typesHeard(trainee.stream).slice(0, 2)).toEqual(['snapshot', 'affiliation.changed']);
  });

  it("raises every member's bearer", async () => {
    const team = await brigade();
    const { call } = await team.driver.api.groupCall({ groupId: team.groupId, type });

    for (const bearer of await expectBearers(team.admin, call.id, ...everyone(team, type))) {
      expect(bearer).toMatchObject({ resPrio, arp, qci: 65, status: 'policy-only' });
    }
  });

  it('affiliates the caller implicitly', async () => {
    const { groupId, driver } = await brigade({
      unaffiliated: ['driver'],
      users: { driver: { maxAffiliations: 0 } },
    });
    expect(await refusal(driver.api.groupCall({ groupId }))).toBe('403 not-affiliated');

    await driver.api.groupCall({ groupId, type });
    expect((await driver.api.userState(driver.id)).affiliations).toEqual([groupId]);
  });

  it('refuses without membership, permission or consent, leaving only an audit event', async () => {
    const { admin, groupId, members, driver, trainee } = await brigade({
      unaffiliated: ['driver', 'trainee'],
    });
    const outsider = uniqueId('outsider');
    await admin.putUser(outsider, { permissions: ['imminent-peril', 'emergency-group-call'] });
    const before = await admin.groupState(groupId);

    expect(await refusal((await clientFor(admin, outsider)).groupCall({ groupId, type }))).toBe(
      '403 not-a-member',
    );
    expect(await refusal(trainee.api.groupCall({ groupId, type }))).toBe('403 not-authorised');
    await admin.putGroup(groupId, { members, [consent]: false });
    const { body: problem } = await driver.api.send('POST', '/v1/group-calls', { groupId, type });

    expect(problem).toMatchObject({ status: 403, code: 'not-authorised' });
    expect(await admin.groupState(groupId)).toEqual(before);
    expect(await admin.userState(driver.id)).toMatchObject({ emergency: null, affiliations: [] });
    const { events } = await eventually(() => admin.flow(problem.flowId));
    expect(events).toMatchObject([
      {
        type: 'mcptt.request.refused.v1',
        actor: driver.id,
        data: { groupId, requestedType: type, code: 'not-authorised' },
      },
    ]);
    expect((await admin.episodes({ groupId })).items).toEqual([]);
  });

  it('takes acknowledgements and declines, each once', async () => {
    const { admin, groupId, driver, medic, dispatcher, trainee } = await brigade();
    const { flowId, call } = await driver.api.groupCall({ groupId, type });

    await medic.api.acknowledge(flowId);
    await medic.api.acknowledge(flowId);
    await trainee.api.decline(flowId);

    expect((await admin.getCall(call.id)).participants).toEqual([driver.id, medic.id]);
    await expectBearers(admin, call.id, [driver, type], [medic, type], [dispatcher, type]);
    await eventually(async () => {
      const answers = (await admin.flow(flowId)).events.filter((event) => event.data.step === 8);
      expect(answers.map((event) => [event.type, event.actor])).toEqual([
        ['mcptt.member.acknowledged.v1', medic.id],
        ['mcptt.member.declined.v1', trainee.id],
      ]);
    });
  });

  it('asks for and records no acknowledgement on a multicast group', async () => {
    const { admin, groupId, driver, medic } = await brigade({ group: { delivery: 'multicast' } });
    const { flowId, call } = await driver.api.groupCall({ groupId, type });
    await medic.api.acknowledge(flowId);
    const cancel = await driver.api.cancel(groupId, type);
    await medic.api.acknowledge(cancel.flowId);

    expect(call).toMatchObject({ state: 'established', participants: { length: 4 } });
    expect(await medic.stream.heard('call.incoming')).toMatchObject({ acknowledge: false });
    expect(await medic.stream.heard('group.state-changed', cancel.flowId)).toMatchObject({
      acknowledge: false,
    });
    const end = await driver.api.end(call.id);
    await expectSteps(admin, end.flowId, 'group-call-end', ['2 call.end-requested', '3 call.ended']);
    expect((await admin.events({ groupId, type: 'mcptt.member.acknowledged.v1' })).items).toEqual([]);
  });

  it('grants an implicit floor request before anyone has answered', async () => {
    const { groupId, driver } = await brigade();
    const { call, floor } = await driver.api.groupCall({ groupId, type, implicitFloorRequest: true });
    expect([floor, call.talker, call.participants]).toEqual([{ result: 'granted' }, driver.id, [driver.id]]);
  });

  it('drops unusable optional parts with a warning, and proceeds', async () => {
    const { admin, groupId, driver } = await brigade();
    const odd = {
      location: { latitude: 400 },
      initiatedAt: 'now',
      functionalAlias: 'pump-1',
      'colour\u0000': 'red',
    };
    const { flowId, call, warnings } = await driver.api.groupCall({ groupId, type, ...odd });

    expect(call.type).toBe(type);
    expect(warnings.map((warning) => warning.code)).toEqual([
      'unknown-field',
      'invalid-field',
      'invalid-field',
      'alias-not-active',
    ]);
    await eventually(async () => {
      const { events } = await admin.flow(flowId);
      expect(events.find((event) => event.data.step === 2).data.warnings).toEqual(warnings);
    });
  });

  it('keeps the state when the call ends, and gives later calls its rank and bearers', async () => {
    const team = await brigade();
    const { admin, groupId, driver, trainee } = team;
    const first = await driver.api.groupCall({ groupId, type });
    await driver.api.end(first.call.id);
    await expectBearers(admin, first.call.id);
    expect(await admin.groupState(groupId)).toMatchObject({ [field]: first.call.raised, callId: null });

    const { call } = await trainee.api.groupCall({ groupId });
    expect(call).toMatchObject({ type, originator: trainee.id, raised: first.call.raised });
    await expectBearers(admin, call.id, ...everyone(team, type));
  });

  it('tells a late entrant the state and its initiator, and lets them in at its priority', async () => {
    const team = await brigade({ unaffiliated: ['trainee'] });
    const { groupId, driver, medic, trainee } = team;
    const { call } = await medic.api.groupCall({ groupId });
    await driver.api.upgrade(call.id, { type });

    await trainee.api.affiliate(groupId, trainee.id);
    const invitation = await trainee.stream.heard('call.incoming');
    expect(invitation.call).toMatchObject({
      id: call.id,
      type,
      originator: medic.id,
      raised: { initiator: driver.id },
    });
    expect((await trainee.stream.heard('group.state-changed')).state[field].initiator).toBe(driver.id);

    await trainee.api.acknowledge(invitation.flowId);
    expect((await trainee.api.getCall(call.id)).participants).toContain(trainee.id);
    await expectBearers(team.admin, call.id, ...everyone(team, type));
  });

  it('adds a second user to the initiators, and tells the members', async () => {
    const { admin, groupId, driver, medic, trainee } = await brigade();
    const first = await driver.api.groupCall({ groupId, type });
    const { status, body } = await medic.api.send('POST', '/v1/group-calls', { groupId, type });

    const raised = {
      ...first.call.raised,
      initiators: [driver.id, medic.id],
      flowId: body.flowId,
      lastRaisedAt: expect.any(String),
      lastRaisedBy: medic.id,
    };
    expect(status).toBe(200);
    expect(body.call).toMatchObject({ id: first.call.id, raised });
    expect((await trainee.stream.heard('group.state-changed', body.flowId)).state[field]).toEqual(raised);
    await expectEpisode(admin, raised.episodeId, { initiatedBy: driver.id, initiators: raised.initiators });
  });
});

it('sends each priority to its own dedicated group, or else to the selected one', async () => {
  const { admin, groupId: selected, members, driver } = await brigade();
  const [emergencyGroup, imminentPerilGroup] = [uniqueId('mayday'), uniqueId('hazards')];
  for (const id of [emergencyGroup, imminentPerilGroup]) await admin.putGroup(id, { members });
  const dedicate = (groups) =>
    admin.putUser(driver.id, { permissions: ['imminent-peril', 'emergency-group-call'], ...groups });
  const target = async (type) => (await driver.api.groupCall({ type })).call.groupId;

  await dedicate({ emergencyGroup });
  await admin.affiliate(emergencyGroup, driver.id);
  expect(await refusal(target('imminent-peril'))).toBe('409 no-target-group');
  await driver.api.selectGroup(driver.id, selected);
  expect(await target('imminent-peril')).toBe(selected);

  await dedicate({ emergencyGroup, imminentPerilGroup });
  expect(await target('imminent-peril')).toBe(imminentPerilGroup);
  expect(await target('emergency')).toBe(emergencyGroup);
  expect(await target('normal')).toBe(selected);
  expect(await refusal(driver.api.groupCall({ type: 'imminent-peril', groupId: emergencyGroup }))).toBe(
    '403 not-authorised',
  );
});
