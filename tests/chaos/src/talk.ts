/** Simulated radios that talk and listen over UDP. Their packets carry a number, and no speech. */
import { setTimeout as sleep } from 'node:timers/promises';
import { Voice, type Client } from '@mcptt/client';
import type { Speaker } from './cast.js';
import { exchange, type Talk } from './history.js';
import type { Random } from './random.js';

/** A fifth of the real rate, which leaves the processor to the faults. */
const packetEveryMs = 100;
const awayMs = 30_000;

export class VoiceRadio {
  private voice?: Voice;
  private readonly stopping = new AbortController();

  constructor(
    private readonly speaker: Speaker,
    private readonly api: Client,
    private readonly callId: string,
    private readonly random: Random,
    private readonly talk: Talk,
  ) {
    talk.received[speaker.id] = [];
  }

  async run(): Promise<void> {
    while (!this.stopping.signal.aborted) {
      const voice = this.voice ?? (await this.connect());
      if (voice) await (this.speaker.role === 'talker' ? this.takeTurn(voice) : this.visit(voice));
    }
    this.voice?.close();
  }

  stop(): void {
    this.stopping.abort();
    this.voice?.close();
  }

  private async connect(): Promise<Voice | undefined> {
    const voice = new Voice();
    voice.on('audio', (packet) =>
      this.talk.received[this.speaker.id]?.push({ packet: packet.toString('base64'), at: Date.now() }),
    );
    voice.on('close', () => this.voice === voice && (this.voice = undefined));
    this.voice = voice;
    const [{ code, outcome }] = await exchange(() => voice.connect(this.api, this.callId));
    if (outcome === 'confirmed') return voice;

    voice.close();
    if (code === 'not-authorised') await exchange(() => this.api.join(this.callId));
    else await this.pause(200);
    return undefined;
  }

  /** It contends with the other talker, and goes on for a moment after it has let go. */
  private async takeTurn(voice: Voice): Promise<void> {
    await this.pause(this.random.between(0, 2_500));
    await voice.press();
    const burst = this.talk.spoken.length;
    for (let left = this.random.between(4, 12); left > 0 && voice.state === 'has-permission'; left--)
      await this.say(voice, burst);
    await voice.letGo();
    // A request that it gave up on may have been granted. The server takes this before the packet that follows.
    voice.signal({ type: 'release' });
    await this.say(voice);
  }

  /** It sends without ever asking for the floor. Then it leaves the call, and keeps its sockets open. */
  private async visit(voice: Voice): Promise<void> {
    for (let left = this.random.between(4, 20); left > 0; left--) {
      await this.say(voice);
      await this.pause(400);
    }
    const [{ outcome, flowId, answeredAt }] = await exchange(() => this.api.leave(this.callId));
    await this.pause(awayMs);
    if (outcome === 'confirmed')
      this.talk.absences.push({ userId: this.speaker.id, flowId, from: answeredAt, until: Date.now() });
    voice.close();
  }

  private async say(voice: Voice, burst?: number): Promise<void> {
    const { spoken } = this.talk;
    const packet = voice.speak(Buffer.from(`word ${spoken.length}`)).toString('base64');
    spoken.push({ packet, userId: this.speaker.id, at: Date.now(), burst });
    await this.pause(packetEveryMs);
  }

  private async pause(ms: number): Promise<void> {
    await sleep(ms, undefined, { signal: this.stopping.signal }).catch(() => undefined);
  }
}
