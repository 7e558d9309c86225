/** The notification stream over gRPC. */
import { Metadata, type ServerDuplexStream, type ServerWritableStream } from '@grpc/grpc-js';
import { closeCodes, type Frame } from '@mcptt/contracts';
import {
  encodedOnce,
  Listener,
  type Admission,
  type Authenticator,
  type Hub,
  type Outlet,
  type Session,
} from '@mcptt/front';
import type { Type } from 'protobufjs';
import type { Doorway } from '../auth/doorway.js';
import { headOf, streamPlace } from './interceptor.js';
import { encode } from './messages.js';
import { statusOf } from './status.js';
import { failure } from './transcode.js';

interface Request {
  after?: string;
  token?: string;
}
type Call = ServerWritableStream<Request, Buffer> | ServerDuplexStream<Request, Buffer>;

/** Frames wait here rather than in the call, where nothing could take them back from a reader that has stalled. */
class GrpcOutlet implements Outlet {
  unsentBytes = 0;
  private unsent: Buffer[] = [];
  private ended = false;

  constructor(
    private readonly call: Call,
    private readonly encodeFrame: (frame: Frame) => Buffer,
    private readonly onEnd: () => void,
  ) {
    call.on('drain', () => this.flush());
  }

  send(frames: Frame[]): number {
    if (this.ended) return 0;
    const before = this.unsentBytes;
    for (const bytes of frames.map(this.encodeFrame)) {
      this.unsent.push(bytes);
      this.unsentBytes += bytes.length;
    }
    const size = this.unsentBytes - before;
    this.flush();
    return size;
  }

  probe(): void {
    // HTTP/2's own pings find a vanished peer.
  }

  close(code: number, detail: string): void {
    if (this.ended) return;
    [this.ended, this.unsent, this.unsentBytes] = [true, [], 0];
    this.onEnd();
    this.call.emit(
      'error',
      statusOf({ code: code === closeCodes.tokenExpired ? 'unauthenticated' : 'unavailable', detail }),
    );
  }

  drop(): void {
    this.close(closeCodes.tryAgain, 'You fell too far behind. Resume from your last cursor.');
  }

  private flush(): void {
    for (
      let bytes;
      !this.call.writableNeedDrain && (bytes = this.unsent.shift());
      this.unsentBytes -= bytes.length
    )
      this.call.write(bytes);
  }
}

export class Subscriptions {
  private readonly open = new Set<Outlet>();
  private readonly encodeFrame: (frame: Frame) => Buffer;

  constructor(
    private readonly hub: Hub,
    private readonly doorway: Doorway,
    private readonly authenticator: Authenticator,
    private readonly admission: Admission,
    response: Type,
  ) {
    this.encodeFrame = encodedOnce((frame) =>
      encode(response, { [frame.type === 'snapshot' ? 'snapshot' : 'notification']: frame }),
    );
  }

  subscribe = (call: ServerWritableStream<Request, Buffer>): void => {
    this.start(call, call.request.after).catch((error: unknown) => call.emit('error', failure(error)));
  };

  /** The first message opens the stream, and each later one renews it. */
  subscribeRenewable = (call: ServerDuplexStream<Request, Buffer>): void => {
    let listener: Listener | undefined;
    const take = async ({ after, token = '' }: Request): Promise<void> => {
      if (!listener) listener = await this.start(call, after);
      else await this.authenticator.renew(listener.session, token);
    };
    let asked = false;
    call.on(
      'end',
      () =>
        asked ||
        call.emit(
          'error',
          statusOf({ code: 'invalid-request', detail: 'The first request opens the stream, and none came.' }),
        ),
    );
    call.on('data', (request: Request) => {
      asked = true;
      call.pause();
      take(request).then(
        () => call.resume(),
        (error: unknown) => {
          if (listener) listener.outlet.close(closeCodes.tokenExpired, failure(error).details);
          else call.emit('error', failure(error));
        },
      );
    });
  };

  closeAll(): void {
    for (const outlet of this.open) outlet.close(closeCodes.goingAway, 'The gateway is stopping.');
  }

  private async start(call: Call, after: string | undefined): Promise<Listener> {
    const session = await this.doorway.check(headOf(streamPlace, call, call.metadata));
    const leaveGate = await this.admission.admitStream(session);
    return this.attach(call, session, after).finally(leaveGate);
  }

  private async attach(call: Call, session: Session, after: string | undefined): Promise<Listener> {
    this.hub.checkRoom(session.caller);
    const leave = (): void => {
      this.hub.remove(listener);
      this.open.delete(listener.outlet);
    };
    const listener = new Listener(new GrpcOutlet(call, this.encodeFrame, leave), session, after);
    if (call.cancelled) return listener;
    call.on('cancelled', leave);
    call.sendMetadata(new Metadata());
    this.open.add(listener.outlet);
    await this.hub.add(listener);
    return listener;
  }
}
