import { ApiError, type Call, type Client, type Floor } from '@mcptt/client/public';
import type { Picture } from '../board/picture.js';
import { messageOf } from '../shared/format.js';
import { Store } from '../shared/store.js';
import { AudioLink } from './audio-link.js';
import { microphone, prepareCapture, type Source } from './sources.js';

export interface ChannelState {
  /** A group, whose calls it follows one after the other; or a private call. */
  id?: string;
  connected?: boolean;
  /** Set while the key is held. */
  floor?: 'asking' | 'lost' | Floor['result'];
  problem?: string;
}

const retryMs = 2_000;
const levelFadesMs = 300;

/** Listening and talking on one group or private call. */
export class Channel {
  readonly state = new Store<ChannelState>({});
  /** Of what is heard, from 0 to 1. */
  readonly level = new Store(0);
  private link?: { callId: string; opening: Promise<AudioLink> };
  private letGo?: () => void;
  /** Presses take turns, so that a release never overtakes its request. */
  private turn = Promise.resolve();
  private wasTalker = false;
  private fading?: ReturnType<typeof setTimeout>;

  constructor(
    private readonly api: Client,
    private readonly live: { picture: Store<Picture> },
    private readonly userId: string,
    /** Given for a simulated radio, which speaks with it and plays nothing. */
    private readonly voice?: Source,
  ) {
    live.picture.subscribe(() => this.follow());
  }

  tune(id: string | undefined): void {
    this.release();
    this.disconnect();
    if (id && isSecureContext) prepareCapture().catch(() => undefined);
    this.state.set({ id });
    this.follow();
  }

  press(): void {
    const { id } = this.state.value;
    if (!id || this.letGo) return;
    const released = new Promise<void>((resolve) => (this.letGo = resolve));
    const own = this.letGo;
    this.update({ floor: 'asking', problem: undefined });
    this.turn = this.turn
      .then(() => this.talk(id, released, () => this.letGo === own))
      .catch((error: unknown) => this.fail(error));
  }

  release(): void {
    this.letGo?.();
    this.letGo = undefined;
    this.update({ floor: undefined });
  }

  private get call(): Call | undefined {
    return this.live.picture.value.calls[this.state.value.id ?? ''];
  }

  private async talk(id: string, released: Promise<void>, isHeld: () => boolean): Promise<void> {
    let link: AudioLink | undefined;
    // The sound comes first: nobody should hold the floor while their browser asks about the microphone.
    const stop = await (this.voice ?? microphone)(
      (samples) => this.state.value.floor === 'granted' && link?.send(samples),
    );
    // The microphone closes with the key, however long the server then takes.
    void released.then(stop);
    try {
      if (!isHeld()) return;
      const callId =
        this.call?.id ?? (await this.asAffiliated(id, () => this.api.groupCall({ groupId: id }))).call.id;
      link = await this.connect(id, callId);
      if (!isHeld()) return;
      this.wasTalker = false;
      try {
        const { result, cause } = await this.api.requestFloor(callId);
        if (isHeld() && this.state.value.floor === 'asking') this.update({ floor: result, problem: cause });
        await Promise.race([released, link.closed]);
        if (isHeld()) this.update({ floor: 'lost' });
      } finally {
        await this.api.releaseFloor(callId).catch(() => undefined);
      }
    } finally {
      stop();
    }
  }

  private follow(): void {
    const { id, floor } = this.state.value;
    const { call } = this;
    if (!id) return;
    if (!call) return id in this.live.picture.value.groups ? undefined : this.tune(undefined);
    if (!this.voice) this.connect(id, call.id).catch((error: unknown) => this.fail(error));

    const isTalker = call.talker === this.userId;
    if (isTalker && floor === 'queued') this.update({ floor: 'granted' });
    if (!isTalker && this.wasTalker && floor === 'granted') this.update({ floor: 'lost' });
    this.wasTalker = isTalker;
  }

  private connect(id: string, callId: string): Promise<AudioLink> {
    if (this.link?.callId === callId) return this.link.opening;
    this.disconnect();
    const join = (): Promise<unknown> => this.asAffiliated(id, () => this.api.join(callId));
    const opening = join().then(() =>
      AudioLink.open(this.api, callId, this.voice ? undefined : (level) => this.hear(level)),
    );
    const link = (this.link = { callId, opening });

    const keep = async (): Promise<void> => {
      const open = await opening.catch(() => undefined);
      if (open && this.link === link) this.update({ connected: true, problem: undefined });
      await open?.closed;
      if (this.link === link) this.update({ connected: false });
      await new Promise((resolve) => setTimeout(resolve, retryMs));
      if (this.link !== link) return;
      this.link = undefined;
      this.follow();
    };
    void keep();
    return opening;
  }

  private async asAffiliated<T>(groupId: string, request: () => Promise<T>): Promise<T> {
    try {
      return await request();
    } catch (error) {
      if (!(error instanceof ApiError && error.code === 'not-affiliated')) throw error;
      await this.api.affiliate(groupId, this.userId);
      return request();
    }
  }

  private disconnect(): void {
    this.link?.opening.then(
      (link) => link.close(),
      () => undefined,
    );
    this.link = undefined;
    this.update({ connected: false });
  }

  private hear(level: number): void {
    this.level.set(Math.max(level, 0.8 * this.level.value));
    clearTimeout(this.fading);
    this.fading = setTimeout(() => this.level.set(0), levelFadesMs);
  }

  private fail(error: unknown): void {
    const { floor } = this.state.value;
    this.update({ problem: messageOf(error), floor: floor === 'asking' ? 'unavailable' : floor });
  }

  private update(change: ChannelState): void {
    this.state.set({ ...this.state.value, ...change });
  }
}
