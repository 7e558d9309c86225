import { z } from 'zod';

// TS 23.379 10.6.2.6.1.1 and 10.11.2.1.1
const commencement = {
  initiated: 1,
  requested: 2,
  affiliated: 3,
  authorised: 4,
  bearers: 5,
  told: 6,
  notified: 7,
  acknowledged: 8,
  confirmed: 9,
  media: 10,
} as const;

// 10.11.2.2.1
const upgrade = {
  initiated: 1,
  requested: 2,
  bearers: 3,
  told: 4,
  notified: 5,
  acknowledged: 6,
  confirmed: 7,
  media: 8,
} as const;

// 10.11.2.3.1
const cancel = {
  initiated: 1,
  requested: 2,
  changed: 3,
  bearers: 3,
  resolved: 4,
  told: 5,
  notified: 6,
  acknowledged: 7,
  confirmed: 8,
} as const;

// 10.11.3.1.1 and 10.11.3.2.1: here the bearers follow the acknowledgement.
const privateSetUp = {
  initiated: 1,
  requested: 2,
  told: 3,
  notified: 4,
  acknowledged: 5,
  bearers: 6,
  confirmed: 7,
  media: 8,
} as const;

/** Flows that no text numbers: a request, and its effect. */
const brief = { initiated: 1, requested: 2, changed: 3 } as const;

const stepsOfFlow = {
  'group-call': commencement,
  'imminent-peril-call': commencement,
  'emergency-group-call': commencement,
  'imminent-peril-upgrade': upgrade,
  'emergency-group-upgrade': upgrade,
  'imminent-peril-cancel': cancel,
  'emergency-group-cancel': cancel,
  'system-call': commencement,
  'system-call-upgrade': upgrade,
  'private-call': privateSetUp,
  'emergency-private-call': privateSetUp,
  'emergency-private-upgrade': privateSetUp,
  'emergency-private-cancel': cancel,
  'private-call-end': brief,
  'emergency-alert': { initiated: 1, requested: 2, affiliated: 3, notified: 4, acknowledged: 5 },
  'group-call-join': brief,
  'group-call-leave': brief,
  'group-call-end': brief,
  'user-emergency-cancel': brief,
} as const;

export type FlowName = keyof typeof stepsOfFlow;
export const FlowName = z.enum(Object.keys(stepsOfFlow) as FlowName[]);
export type StepName = keyof typeof commencement | keyof typeof cancel;

/** `data.flow` and `data.step`, on events that are a step of a flow. */
export const stepFields = { flow: FlowName.optional(), step: z.int().optional() };
export interface Step {
  flow?: FlowName;
  step?: number;
}

/** The step's fields, or none if this flow has no such step. */
export function stepOf(flow: FlowName | undefined, name: StepName): Step {
  const steps: Partial<Record<StepName, number>> = flow ? stepsOfFlow[flow] : {};
  return steps[name] === undefined ? {} : { flow, step: steps[name] };
}
