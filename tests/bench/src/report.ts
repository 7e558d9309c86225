export function percentile(samples: number[], share: number): number {
  return samples.toSorted((one, other) => one - other)[Math.ceil(share * samples.length) - 1] ?? NaN;
}

export function printRow(...cells: (string | number)[]): void {
  console.log(cells.map((cell) => String(cell).padStart(14)).join(''));
}

/** A row of p50 and p99 for ours and for the baseline, and the ratio at one of those shares. */
export function printComparison(
  label: string | number,
  ours: number[],
  baseline: number[],
  share = 0.5,
): void {
  const figures = [ours, baseline].flatMap((ms) => [percentile(ms, 0.5), percentile(ms, 0.99)]);
  const ratio = percentile(ours, share) / percentile(baseline, share);
  printRow(label, ...figures.map((ms) => ms.toFixed(2)), `${ratio.toFixed(2)}x`);
}

/** Takes turns between two ways of timing something, so that both meet the same machine. */
export async function alternate(
  { warmUp, rounds }: { warmUp: number; rounds: number },
  ours: () => Promise<number>,
  baseline: () => Promise<number>,
): Promise<[ours: number[], baseline: number[]]> {
  const samples: [number[], number[]] = [[], []];
  for (let round = -warmUp; round < rounds; round++) {
    const [baselineMs, ourMs] = [await baseline(), await ours()];
    if (round < 0) continue;
    samples[0].push(ourMs);
    samples[1].push(baselineMs);
  }
  return samples;
}
