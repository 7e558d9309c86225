import { OffNetworkRecord } from '@mcptt/contracts';
import { describe, expect, it } from 'vitest';
import { field, id, inCall } from './field.fixture.js';
import { encodeMonp } from './monp.js';

const peril = 'imminent-peril';
const overTheAir = (f, message) =>
  f.network.link('another make').send({ address: '239.0.0.1', port: 8809 }, encodeMonp(message));

describe('an imminent peril call', () => {
  it('is announced, joined, given its priority and answered', () => {
    const f = field('a b c');
    f.a.raise(peril);
    expect(f.pass(200).slice(4)).toEqual(['a announcement', 'b accept', 'c accept']);

    expect(f.messages[4]).toMatchObject({
      callType: peril,
      lastUser: id('a'),
      groupId: id('g'),
      confirmMode: true,
      priority: 2,
    });
    expect([f.b.told, f.b.status().call]).toEqual([[`${peril} started a`], f.a.status().call]);
    expect([f.a, f.b, f.c].map(({ link }) => link.priorities.at(-1))).toEqual([2, 2, 2]);
    expect(f.a.status().responders).toEqual([id('b'), id('c')]);
  });

  it("carries its initiator's voice first, and lets a peril override an ordinary talker", () => {
    const f = inCall('a b c');
    const heard = [];
    f.c.on('audio', ({ payload }) => heard.push(String(payload)));
    expect(f.a.speak(Buffer.from('routine'))).toBe(true);
    f.b.raise(peril);
    f.b.press();
    f.pass(10);
    expect([f.a.speak(Buffer.from('more routine')), f.b.speak(Buffer.from('the bridge'))]).toEqual([
      false,
      true,
    ]);
    f.pass(10);
    expect(heard).toEqual(['routine', 'the bridge']);
  });

  it('keeps reminding the members who set it, and tells a late entrant', () => {
    const f = inCall('a b');
    f.b.raise(peril);
    f.pass(5_000);
    const late = f.add('late');
    const from = f.messages.length;
    f.pass(60_000);
    expect(f.messages.length - from).toBeGreaterThan(3);
    expect(
      new Set(f.messages.slice(from).map(({ callType, lastUser }) => `${callType} ${lastUser}`)),
    ).toEqual(new Set([`${peril} ${id('b')}`]));
    expect(late.told).toEqual([`${peril} started b`]);
  });

  it('goes to the dedicated group, and needs the right', () => {
    const f = field('a b c', {
      a: { profile: { imminentPerilGroup: id('h') } },
      c: { profile: { permissions: [] } },
    });
    expect(() => f.a.raise(peril, 'g')).toThrow('only on sip:h@x.org');
    expect(() => f.c.raise(peril)).toThrow('lacks the permission imminent-peril');
    expect([f.a.raise(peril), f.a.raise('emergency')]).toEqual([id('h'), id('g')]);
    f.pass(200);
    expect(['g', 'h'].map((group) => f.b.status(group).view.type)).toEqual(['emergency', peril]);
  });

  it("is cancelled by an authorised user, which clears the initiator's device too", () => {
    const f = inCall('a b chief');
    f.a.raise(peril);
    f.pass(2_000);
    expect(() => f.b.cancel()).toThrow('lacks the permission cancel-imminent-peril');
    f.chief.cancel();
    f.pass(10);
    expect([f.views(), f.a.told.at(-1), f.a.link.priorities]).toEqual([
      ['normal chief'],
      `${peril} cancelled chief`,
      [5, 2, 5],
    ]);
    expect(f.reboot('a').status().view.type).toBe('normal');
  });

  it("is kept by its initiator's device through the call's end and a reboot", () => {
    const f = inCall('a b');
    f.a.raise(peril);
    f.pass(2_000);
    f.a.leave();
    f.b.leave();
    f.pass(60_000);
    expect([f.a, f.b].map((device) => device.status().view.type)).toEqual([peril, 'normal']);

    const a = f.reboot('a');
    f.pass(200);
    expect(f.views()).toEqual([`${peril} a`]);
    a.cancel();
    f.pass(10);
    expect(f.views()).toEqual(['normal a']);
  });

  it('goes on the air although the journal cannot be written', () => {
    const f = inCall('a b');
    const trouble = [];
    f.a.on('trouble', ({ message }) => trouble.push(message));
    f.a.journal.append = () => expect.unreachable('the disk is full');
    f.a.raise(peril);
    f.pass(10);
    expect([f.views(), trouble]).toEqual([[`${peril} a`], [expect.stringContaining('the disk is full')]]);
  });
});

describe('hazards', () => {
  it('two changes by one user in the same second', () => {
    const f = inCall('a b');
    for (const type of [peril, peril, 'emergency']) {
      f.a.raise(type);
      f.pass(5);
      f.a.cancel();
      f.pass(5);
    }
    f.a.raise(peril);
    f.pass(20_000);
    expect([f.views(), f.b.told.length]).toEqual([[`${peril} a`], 7]);
  });

  it.each([peril, 'emergency'])('an ended %s does not come back, even after a reboot', (type) => {
    const f = inCall('a b chief');
    f.a.raise(type);
    f.pass(2_000);
    f.partition('a');
    f.chief.cancel();
    f.pass(20_000);
    const b = f.reboot('b');
    f.partition();
    f.pass(30_000);
    expect([f.views(), b.told, f.a.told.at(-1)]).toEqual([['normal chief'], [], `${type} cancelled chief`]);
  });

  it('a late END does not end a newer peril', () => {
    const f = inCall('a b');
    f.a.raise(peril);
    f.pass(10);
    f.a.cancel();
    f.pass(10);
    f.b.raise(peril);
    expect(f.pass(5_000)).toContain(`a ${peril}-end`);
    expect(f.views()).toEqual([`${peril} b`]);
  });

  it('a peril raised by a slow clock survives the cancel of another, out of its range', () => {
    const f = inCall('a b c', { b: { skewMs: -3_600_000 } });
    f.partition('b');
    f.a.raise(peril);
    f.pass(2_000);
    f.a.cancel();
    f.pass(10_000);
    f.b.raise(peril);
    f.partition();
    f.pass(30_000);
    expect(f.views()).toEqual([`${peril} b`]);
  });

  it('an emergency that was cancelled long ago does not take a fresh peril with it', () => {
    const f = inCall('a chief');
    f.a.raise('emergency');
    f.pass(2_000);
    f.partition('a');
    f.chief.cancel();
    f.pass(600_000);
    f.add('b').raise(peril);
    f.pass(2_000);
    f.partition();
    f.reboot('a');
    f.pass(30_000);
    expect(f.views()).toEqual([`${peril} b`]);
  });

  it("a second user's peril outlasts the first one's withdrawal, but not an authorised cancel", () => {
    const f = inCall('a b c chief');
    for (const name of ['a', 'b', 'c']) {
      f[name].raise(peril);
      f.pass(2_000);
    }
    f.c.cancel();
    f.pass(10);
    expect(f.views()).toEqual([`${peril} b`]);
    f.chief.cancel();
    f.pass(10);
    expect(f.views()).toEqual(['normal chief']);
  });

  it('an upgraded peril does not return when the emergency ends, even for one who missed it all', () => {
    const f = inCall('a b c');
    f.a.raise(peril);
    f.pass(2_000);
    f.partition('c');
    f.b.raise('emergency');
    f.pass(10_000);
    f.b.cancel();
    f.pass(10);
    expect([f.a.status().view.type, f.a.told]).toEqual([
      'normal',
      expect.arrayContaining([`${peril} superseded b`]),
    ]);
    f.reboot('b');
    f.partition();
    f.pass(30_000);
    expect([f.views().length, f.c.status().view.type, f.pass(60_000).length < 15]).toEqual([
      1,
      'normal',
      true,
    ]);
  });

  it('an initiator who has left still tells members who do not know', () => {
    const f = inCall('a b');
    f.partition('a');
    f.a.raise(peril);
    f.pass(2_000);
    f.a.leave();
    f.partition();
    f.pass(15_000);
    expect(f.views()).toEqual([`${peril} a`]);
  });

  it('a time far in the future keeps nobody from raising', () => {
    const f = inCall('a b');
    const end = {
      type: 'group-call-emergency-end',
      callId: 0,
      groupId: id('g'),
      originatingUser: id('z'),
      lastUser: id('z'),
    };
    overTheAir(f, { ...end, lastChangeTime: 2 ** 40 - 3 });
    f.pass(10);
    f.a.raise('emergency');
    f.pass(10);
    expect(f.views()).toEqual(['emergency a']);
  });

  it('a fast clock does not lapse a fresh peril', () => {
    const group = { imminentPerilTimeoutMs: 255_000 };
    const f = inCall('a b', { all: { profile: { group } }, b: { skewMs: 3_600_000 } });
    f.a.raise(peril);
    f.pass(250_000);
    expect(f.views()).toEqual([`${peril} a`]);
  });

  it('an upgrade that is lost is repeated at once', () => {
    const f = inCall('a b');
    f.partition('a');
    f.a.raise(peril);
    f.pass(700);
    f.partition();
    f.pass(300);
    expect(f.views()).toEqual([`${peril} a`]);
  });

  it('a member who left does not miss an emergency, and may leave again', () => {
    const f = inCall('a b');
    f.b.leave();
    f.a.raise('emergency');
    f.pass(10);
    f.b.leave();
    f.pass(60_000);
    expect(f.b.phases).toEqual(['S3', 'S6', 'S3', 'S6']);
  });

  it("another make's END, stamped with the present time, counts only in its own call", () => {
    const f = inCall('a b');
    f.a.raise(peril);
    f.pass(60_000);
    const { callId, originatingUser } = f.a.status().call;
    const end = {
      type: 'group-call-imminent-peril-end',
      groupId: id('g'),
      originatingUser,
      lastUser: id('z'),
    };
    overTheAir(f, { ...end, callId: callId ^ 1, lastChangeTime: 1_700_000_050 });
    overTheAir(f, { ...end, callId, lastChangeTime: 1_700_000_001 });
    f.pass(10);
    expect(f.views()).toEqual([`${peril} a`]);
    overTheAir(f, { ...end, callId, lastChangeTime: 1_700_000_062 });
    f.pass(10);
    expect(f.views()).toEqual(['normal z']);
  });
});

describe('an alert', () => {
  const location = { latitude: 46.5, longitude: -7.25 };

  it('is repeated with its location, acknowledged once, outlives a reboot, and is cancelled', () => {
    const f = field('a b');
    f.a.alert(undefined, location);
    expect(f.pass(11_000)).toEqual(['a alert', 'b alert-ack', 'a alert', 'a alert']);
    const a = f.reboot('a');
    f.pass(60_000);
    expect(f.b.status().alerts).toMatchObject({ [id('a')]: { location } });
    a.cancelAlerts();
    expect([f.pass(60_000), f.b.status().alerts]).toEqual([['a alert-cancel', 'b alert-cancel-ack'], {}]);
  });

  it("makes its user's calls emergency calls, and is said to be lost when no longer heard", () => {
    const f = field('a b');
    const changes = [];
    f.b.on('alert', ({ change }) => changes.push(change));
    f.a.alert();
    f.a.call();
    f.pass(200);
    f.partition('a');
    f.pass(30_000);
    expect([f.views(), changes]).toEqual([['emergency a'], ['started', 'lost']]);
  });
});

describe.each([
  ['sip:z@X.org', id('z')],
  ['SIP:+4930123@x.org;user=phone', id('+4930123')],
  ['"Zoe" <sip:z@x.org;transport=udp?subject=help>', id('z')],
  ['tel:+49-30-123;phone-context=x.org', id('+4930123')],
  ['z', id('z')],
  ['Löschzug \u001b 7', expect.stringMatching(/^sip:L_schzug___7-\w{8}@unreadable\.invalid$/)],
  [`sip:${'z'.repeat(300)}@x.org`, expect.stringMatching(/@unreadable\.invalid$/)],
])('another make of device that spells its user otherwise (%#)', (spelt, userId) => {
  const about = { groupId: 'sip:g@X.ORG', originatingUser: spelt };
  const call = { ...about, callId: 7, lastUser: spelt, lastChangeTime: 1_700_000_000 };

  it('has its emergency shown, journalled, passed on in its own spelling, and ended', () => {
    const f = field('a');
    const announced = {
      callType: 'emergency',
      refreshIntervalMs: 10_000,
      startTime: 1_700_000_000,
      sdp: 'v=0',
    };
    overTheAir(f, { type: 'group-call-announcement', ...call, ...announced });
    f.pass(15_000);
    expect(f.a.status().view).toMatchObject({ type: 'emergency', user: userId });
    expect(f.messages.at(-1)).toMatchObject({ originatingUser: spelt, lastUser: spelt });

    overTheAir(f, { type: 'group-call-emergency-end', ...call, lastChangeTime: 1_700_000_015 });
    f.pass(10);
    expect(f.a.journal.records.map((record) => OffNetworkRecord.parse(record))).toMatchObject([
      { change: 'started', userId },
      { change: 'ended', userId },
    ]);
  });

  it('has its alert shown and acknowledged', () => {
    const f = field('a');
    overTheAir(f, { type: 'group-emergency-alert', ...about, organization: 'x' });
    overTheAir(f, {
      type: 'group-emergency-alert',
      ...about,
      groupId: id('G'),
      organization: 'x',
      originatingUser: 'y',
    });
    f.pass(10);
    expect(Object.keys(f.a.status().alerts)).toEqual([userId]);
    expect(f.messages).toMatchObject([{ originatingUser: spelt, sendingUser: id('a') }]);
  });
});
