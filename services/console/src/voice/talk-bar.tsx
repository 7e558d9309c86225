import { useEffect, type KeyboardEvent as KeyEvent, type ReactElement, type ReactNode } from 'react';
import { Name } from '../shared/names.js';
import { useStore } from '../shared/store.js';
import { useSession } from '../shell/session.js';
import type { Channel } from './channel.js';

const floorWords = {
  asking: 'Asking…',
  granted: 'Talk now',
  queued: 'Queued…',
  denied: 'Denied',
  lost: 'Floor lost',
  released: 'Floor lost',
  unavailable: 'No floor',
};

export function ListenButton({ id }: { id: string }): ReactElement {
  const { channel } = useSession();
  const on = useStore(channel.state).id === id;
  return (
    <button aria-pressed={on} onClick={() => channel.tune(on ? undefined : id)}>
      Listen
    </button>
  );
}

/** Held by pointer, or by Space or Enter. Losing the focus lets go, so that no microphone is left open. */
export function TalkButton({ channel, children }: { channel: Channel; children: ReactNode }): ReactElement {
  const { floor } = useStore(channel.state);
  const isKey = ({ key }: KeyEvent): boolean => key === ' ' || key === 'Enter';
  const release = (): void => channel.release();
  return (
    <button
      className="talk"
      data-floor={floor}
      onPointerDown={(event) => {
        if (event.button !== 0) return;
        event.currentTarget.setPointerCapture(event.pointerId);
        channel.press();
      }}
      onLostPointerCapture={release}
      onKeyDown={(event) => isKey(event) && !event.repeat && channel.press()}
      onKeyUp={(event) => isKey(event) && release()}
      onBlur={release}
      onContextMenu={(event) => event.preventDefault()}
    >
      <span aria-live="polite">{floor ? floorWords[floor] : children}</span>
    </button>
  );
}

function useTalkKey(channel: Channel): void {
  useEffect(() => {
    const stopped = new AbortController();
    const isTalkKey = (event: KeyboardEvent): boolean =>
      event.key.toLowerCase() === 't' || (event.code === 'KeyT' && !/^[a-z]$/i.test(event.key));
    const isTyping = ({ target, ctrlKey, metaKey, altKey }: KeyboardEvent): boolean =>
      ctrlKey ||
      metaKey ||
      altKey ||
      (target instanceof Element && target.matches('input, textarea, select'));
    addEventListener(
      'keydown',
      (event) => isTalkKey(event) && !event.repeat && !isTyping(event) && channel.press(),
      stopped,
    );
    addEventListener('keyup', (event) => isTalkKey(event) && channel.release(), stopped);
    addEventListener('blur', () => channel.release(), stopped);
    return () => stopped.abort();
  }, [channel]);
}

function Level({ channel }: { channel: Channel }): ReactElement {
  return <meter aria-label="Level of what you hear" value={Math.sqrt(useStore(channel.level))} />;
}

export function TalkBar(): ReactElement | null {
  const { channel, live } = useSession();
  const { id, connected, problem } = useStore(channel.state);
  const call = useStore(live.picture).calls[id ?? ''];
  useTalkKey(channel);
  if (!id) return null;

  return (
    <section className="talk-bar" aria-label="Voice">
      <div>
        <strong>{call?.to ? 'Private call' : <Name id={id} />}</strong>
        <div className={problem ? 'bad' : 'muted'} role="status">
          {problem ??
            (!call ? (
              'No call. Talking starts one.'
            ) : !connected ? (
              'Connecting…'
            ) : call.talker ? (
              <>
                <Name id={call.talker} /> is talking
              </>
            ) : (
              'Listening'
            ))}
        </div>
      </div>
      <Level channel={channel} />
      <TalkButton channel={channel}>
        Hold to talk <kbd>T</kbd>
      </TalkButton>
      <button className="quiet" onClick={() => channel.tune(undefined)}>
        Stop listening
      </button>
    </section>
  );
}
