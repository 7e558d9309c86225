export const sampleRate = 48_000;

let context: AudioContext | undefined;

/** The page's one audio context. A browser lets it run only after a touch or a key. */
export function speaker(): AudioContext {
  if (context) return context;
  const made = (context = new AudioContext({ sampleRate }));
  for (const type of ['pointerup', 'keydown']) addEventListener(type, () => void made.resume());
  return made;
}

export function beep(pitch: number, inSeconds: number, seconds: number): void {
  const audio = speaker();
  if (audio.state !== 'running') return;
  const start = audio.currentTime + inSeconds;
  const [oscillator, gain] = [
    new OscillatorNode(audio, { frequency: pitch, type: 'triangle' }),
    new GainNode(audio, { gain: 0 }),
  ];
  gain.gain.setTargetAtTime(0.3, start, 0.005).setTargetAtTime(0, start + seconds - 0.03, 0.008);
  oscillator.connect(gain).connect(audio.destination);
  oscillator.start(start);
  oscillator.stop(start + seconds);
}

const jitterSeconds = 0.08;
const latestSeconds = 0.6;

/** Plays pieces of speech end to end. What would be heard too late is dropped. */
export class Playout {
  private nextAt = 0;

  play(samples: Float32Array<ArrayBuffer>, rate: number): void {
    const audio = speaker();
    if (this.nextAt < audio.currentTime) this.nextAt = audio.currentTime + jitterSeconds;
    if (audio.state !== 'running' || this.nextAt > audio.currentTime + latestSeconds) return;
    const buffer = new AudioBuffer({ length: samples.length, sampleRate: rate });
    buffer.copyToChannel(samples, 0);
    const source = new AudioBufferSourceNode(audio, { buffer });
    source.connect(audio.destination);
    source.start(this.nextAt);
    this.nextAt += buffer.duration;
  }
}
