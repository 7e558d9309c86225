import { describeFault, excerpt, type Fault, type Refusal } from '@mcptt/contracts';

const mostListed = 50;

/** Collects what is wrong with a file, so that it can all be mended in one go. */
export class Faults {
  private readonly listed: Fault[] = [];
  count = 0;

  add({ value, ...fault }: Fault): void {
    if (this.count++ < mostListed)
      this.listed.push({ ...fault, value: value === undefined ? undefined : excerpt(value) });
  }

  refusal(): Refusal | undefined {
    const [first] = this.listed;
    if (!first) return undefined;
    const more =
      this.count > 1
        ? ` There ${this.count === 2 ? 'is 1 more fault' : `are ${this.count - 1} more faults`}.`
        : '';
    const detail = `${describeFault(first)}.${more} Nothing was imported.`;
    return {
      ok: false,
      problem: { code: 'invalid-request', detail, field: first.column ?? 'body', faults: this.listed },
    };
  }
}

export function refuseFile(fault: Fault): Refusal {
  const faults = new Faults();
  faults.add(fault);
  return faults.refusal() as Refusal;
}
