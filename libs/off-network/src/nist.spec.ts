/** The group call and call type scenarios of NIST's test suite (NISTIR 8236). */
import { describe, expect, it } from 'vitest';
import { field, id, inCall } from './field.fixture.js';

const probes = (name) => Array(4).fill(`${name} probe`);
const confirming = { userConfirms: true };

describe('group call', () => {
  it('setup, new call', () => {
    const f = field('a b c');
    f.a.call(undefined, { confirmMode: true });
    expect(f.pass(200)).toEqual([...probes('a'), 'a announcement', 'b accept', 'c accept']);
    expect([f.a.phases, f.b.phases, f.c.phases, f.a.status().responders]).toEqual([
      ['S2', 'S3'],
      ['S3'],
      ['S3'],
      [id('b'), id('c')],
    ]);
  });

  it('setup, join call', () => {
    const f = inCall('b c');
    const a = f.add('a');
    a.call();
    expect(f.pass(200)).not.toContain('a announcement');
    expect([f.messages.at(-1).probeResponse, a.phases, a.status().call]).toEqual([
      true,
      ['S2', 'S3'],
      f.b.status().call,
    ]);
  });

  it('merge', () => {
    const f = inCall('a b');
    const c = f.add('c');
    f.partition('c');
    c.call();
    expect(f.pass(200)).toEqual([...probes('c'), 'c announcement']);
    f.partition();
    f.pass(14_000);
    expect([f.b, c].map((device) => device.status().call)).toEqual([f.a.status().call, f.a.status().call]);
    expect(c.status().call.originatingUser).toBe(id('a'));
  });

  it('release', () => {
    const f = inCall('a b');
    f.a.leave();
    expect(new Set(f.pass(60_000))).toEqual(new Set(['b announcement']));
    f.b.leave();
    f.pass(30_000);
    expect(f.a.phases).toEqual(['S2', 'S3', 'S6', 'S1']);
  });

  it('release after probe', () => {
    const f = field('a');
    f.a.call();
    f.a.leave();
    expect([f.pass(200), f.a.phases]).toEqual([['a probe'], ['S2', 'S7', 'S1']]);
  });

  it('release, pending user action 1', () => {
    const f = inCall('b a', { a: confirming });
    f.a.leave();
    f.a.call();
    expect([f.pass(200), f.a.phases]).toEqual([[], ['S4', 'S6', 'S3']]);
  });

  it('release, pending user action 2', () => {
    const f = field('a b', { a: confirming });
    f.b.call(undefined, { confirmMode: true });
    f.pass(200);
    f.a.leave();
    expect(f.pass(14_000)).toContain('b announcement');
    f.b.leave();
    f.pass(30_000);
    expect(f.a.phases).toEqual(['S5', 'S6', 'S1']);
  });

  it('release, max duration', () => {
    const f = inCall('a', { a: { maxCallMs: 5_000 } });
    f.pass(35_000);
    expect(f.a.phases).toEqual(['S2', 'S3', 'S6', 'S1']);
  });

  it('release and setup', () => {
    const f = field('a');
    f.a.call();
    f.a.leave();
    f.a.call();
    expect([f.pass(0), f.a.phases]).toEqual([
      ['a probe', 'a probe'],
      ['S2', 'S7', 'S2'],
    ]);
  });

  it('reject', () => {
    const f = inCall('a b c', { all: confirming });
    f.b.leave();
    f.pass(30_000);
    expect([f.b.phases, f.c.phases]).toEqual([
      ['S4', 'S6'],
      ['S4', 'S6'],
    ]);
  });
});

describe('group call type', () => {
  it('establish new call', () => expect(inCall('a').views()).toEqual(['normal a']));

  it.each(['emergency', 'imminent-peril', 'normal'])('join %s call', (type) => {
    const f = inCall('b');
    if (type !== 'normal') f.b.raise(type);
    f.pass(2_000);
    f.add('a').call();
    f.pass(200);
    expect(f.views()).toEqual([`${type} b`]);
  });

  it.each([true, false])('join emergency call, with user acknowledgement: %s', (userConfirms) => {
    const f = field('a b', { a: { userConfirms } });
    f.b.raise('emergency');
    expect(f.pass(200).includes('a accept')).toBe(!userConfirms);
    f.a.accept();
    f.pass(10);
    expect([f.views(), f.a.status().phase, f.b.status().responders]).toEqual([
      ['emergency b'],
      'S3',
      [id('a')],
    ]);
  });

  it('upgrade from basic, and from imminent peril', () => {
    const f = inCall('a b c');
    f.b.raise('imminent-peril');
    f.pass(10);
    expect(f.views()).toEqual(['imminent-peril b']);
    f.a.raise('emergency');
    f.pass(10);
    f.b.raise('imminent-peril');
    f.pass(10);
    expect(f.views()).toEqual(['emergency a']);
  });

  it.each(['emergency', 'imminent-peril'])('explicit downgrade from %s', (type) => {
    const f = inCall('a b c');
    f.a.raise(type);
    f.pass(2_000);
    f.a.cancel();
    expect(f.pass(5_000).filter((message) => message.endsWith('end'))).toEqual(
      Array(5).fill(`a ${type}-end`),
    );
    expect(f.views()).toEqual(['normal a']);
  });

  it.each(['emergency', 'imminent-peril'])('implicit downgrade from %s', (type) => {
    const f = inCall('a b', {
      all: { profile: { group: { emergencyTimeoutMs: 255_000, imminentPerilTimeoutMs: 255_000 } } },
    });
    f.b.raise(type);
    f.pass(254_000);
    expect(f.views()).toEqual([`${type} b`]);
    expect(f.pass(2_000).filter((message) => message.endsWith('end'))).toEqual([]);
    expect([f.views(), f.a.told.at(-1)]).toEqual([['normal a'], `${type} timeout`]);
  });

  it('release after establishment', () => {
    const f = inCall('a');
    f.a.leave();
    f.pass(30_000);
    expect(f.a.status()).toMatchObject({ phase: 'S1', call: undefined });
  });

  it('merge', () => {
    const f = field('a b c');
    f.network.weather = () => undefined;
    f.a.call();
    f.b.raise('imminent-peril');
    f.pass(2_000);
    f.c.raise('emergency');
    f.pass(2_000);
    f.partition();
    f.pass(15_000);
    expect([f.views(), new Set([f.a, f.b, f.c].map((device) => device.status().call.callId)).size]).toEqual([
      ['emergency c'],
      1,
    ]);
  });
});
