import { unreadable } from './output.js';

/** PowerShell's `>` writes UTF-16. */
export const decoderFor = (start: Uint8Array): InstanceType<typeof TextDecoder> =>
  new TextDecoder(start[0] === 0xff ? 'utf-16le' : 'utf-8');

const longestLine = 64 * 1024 * 1024;

/** Only a line feed ends a line: an event's text may hold U+2028, at which Node's readline would. */
export async function* linesOf(
  name: string,
  source: AsyncIterable<Uint8Array>,
  report: (state: string) => void,
): AsyncGenerator<string> {
  let [rest, count] = ['', 0];
  let decoder: ReturnType<typeof decoderFor> | undefined;
  try {
    for await (const chunk of source) {
      const [first = '', ...others] = (decoder ??= decoderFor(chunk))
        .decode(chunk, { stream: true })
        .split('\n');
      const lines = [rest + first, ...others];
      rest = lines.pop() ?? '';
      if (rest.length > longestLine) throw new Error('a line is too long');
      report(`${(count += lines.length)} lines`);
      yield* lines;
    }
  } catch (cause) {
    throw unreadable(name, cause);
  }
  yield rest;
}
