import type { CallControlFact } from '@mcptt/contracts';

export type FactOfType<Type extends CallControlFact['type']> = Extract<CallControlFact, { type: Type }>;
export type DataOf<Type extends CallControlFact['type']> = FactOfType<Type>['data'];
