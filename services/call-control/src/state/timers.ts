/** A stored deadline. It keeps its start, so that a step of the wall clock cannot lengthen it (rule 28). */
export interface Timer {
  since: string;
  deadline: string;
}

export function timeAfter(time: string, ms: number): string {
  return new Date(Date.parse(time) + ms).toISOString();
}

export function timerOf(since: string, ms: number): Timer {
  return { since, deadline: timeAfter(since, ms) };
}

export function lengthOf({ since, deadline }: Timer): number {
  return Date.parse(deadline) - Date.parse(since);
}
