import { eventually, Voice, type SimulatedRadio } from '@mcptt/client';
import { outranks, type Call, type CallResult, type Frame } from '@mcptt/contracts';
import { decodeRtp } from '@mcptt/floor-control';
import { Display } from './display.js';
import { frameMs, play, readSpeech, type Recording } from './speech.js';

/** A simulated radio with a voice: it answers every call, and listens to the highest-ranked one. */
export class TerminalRadio {
  readonly display: Display;
  private readonly calls = new Map<string, Call>();
  private tuned?: { callId: string; voice: Promise<Voice> };

  constructor(
    readonly radio: SimulatedRadio,
    private readonly recording?: Recording,
  ) {
    this.display = new Display(radio.userId);
    for (const frame of radio.stream.frames) this.hear(frame);
    radio.stream.on('frame', (frame) => this.hear(frame));
  }

  get call(): Call {
    const call = this.calls.get(this.tuned?.callId ?? '');
    if (!call) throw new Error('the radio is in no call');
    return call;
  }

  async enter(result: CallResult): Promise<void> {
    this.display.showResult(result);
    this.track(result.call);
    await this.ready();
  }

  async ready(): Promise<Voice | undefined> {
    return this.tuned?.voice;
  }

  async talk(file: string): Promise<void> {
    const frames = await readSpeech(file);
    const voice = await this.ready();
    if (!voice) throw new Error('the radio is in no call');
    if (!(await voice.press())) throw new Error('the floor was not granted');
    const sent = await play(
      frames,
      (frame) => voice.state === 'has-permission' && Boolean(voice.speak(frame)),
    );
    await voice.letGo();
    console.log(
      `sent ${((sent * frameMs) / 1000).toFixed(2)} s${sent < frames.length ? ', and was cut off' : ''}`,
    );
  }

  async close(): Promise<void> {
    this.calls.clear();
    this.tune();
    await this.radio.switchOff();
  }

  private hear(frame: Frame): void {
    this.display.showFrame(frame);
    if (frame.type === 'snapshot') {
      const invited = new Set(frame.invitations.map(({ callId }) => callId));
      return frame.calls
        .filter((call) => invited.has(call.id) || call.participants.includes(this.radio.userId))
        .forEach((call) => this.track(call));
    }
    const { type, call } = frame;
    if (!call) return;
    if (type === 'call.left' || type === 'call.not-joined') this.track({ ...call, state: 'ended' });
    else if (
      type === 'call.incoming' ||
      this.calls.has(call.id) ||
      call.participants.includes(this.radio.userId)
    )
      this.track(call);
  }

  private track(call: Call): void {
    if (call.state === 'ended') this.calls.delete(call.id);
    else this.calls.set(call.id, call);
    this.tune();
  }

  private tune(): void {
    const best = [...this.calls.values()].reduce<Call | undefined>(
      (one, other) => (one && outranks(one.type, other.type) ? one : other),
      undefined,
    );
    if (best?.id === this.tuned?.callId) return;
    this.tuned?.voice.then(
      (voice) => voice.close(),
      () => undefined,
    );
    const tuned = (this.tuned = best && { callId: best.id, voice: this.connect(best.id) });
    tuned?.voice.then(
      (voice) =>
        voice.on('close', () => {
          if (this.tuned !== tuned) return;
          // The call has moved to another copy of the media service, or its end is about to be told.
          this.tuned = undefined;
          this.tune();
        }),
      (error: unknown) => this.tuned === tuned && console.error(`no voice: ${(error as Error).message}`),
    );
  }

  private connect(callId: string): Promise<Voice> {
    return eventually(async () => {
      const voice = new Voice({ priority: 255 }).on('audio', (packet) =>
        this.recording?.add(decodeRtp(packet)?.payload ?? packet),
      );
      return this.calls.has(callId) ? voice.connect(this.radio.api, callId) : voice;
    }, 10_000);
  }
}
