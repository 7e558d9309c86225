/** A directory entry as a form, and back. */
import type { Group, Permission } from '@mcptt/client/public';
import type { ReactElement } from 'react';
import { Field } from '../shared/controls.js';
import { textOf } from '../shared/format.js';

export type Spec = { label: string; hint?: string } & (
  | { type: 'text' | 'number' | 'seconds' | 'ids' | 'members' | 'permissions' }
  /** Seconds, where empty means never. A new entry starts with `initialMs`. */
  | { type: 'seconds-or-never'; initialMs: number }
  | { type: 'flag'; initial?: boolean }
  | { type: 'choice'; options: string[] }
);

const permissionWords: Record<Permission, string> = {
  'imminent-peril': 'Raise imminent peril',
  'cancel-imminent-peril': 'Cancel imminent peril',
  'emergency-group-call': 'Raise a group emergency',
  'cancel-group-emergency': 'Cancel a group emergency',
  'emergency-private-call': 'Raise a private emergency',
  'cancel-private-emergency': 'Cancel a private emergency',
  alert: 'Send an alert',
  'cancel-alert': 'Clear others’ alerts',
  'system-call': 'Make a system call',
};

type Member = Group['members'][number];

const memberLine = ({ userId, required, receiveOnly }: Member): string =>
  [userId, required && 'required', receiveOnly && 'receive-only'].filter(Boolean).join(' ');

function memberOf(line: string): Member {
  const [userId = '', ...marks] = line.split(/\s+/);
  const unknown = marks.find((mark) => mark !== 'required' && mark !== 'receive-only');
  if (unknown)
    throw new Error(
      `Members: "${unknown}" after ${userId} is neither required nor receive-only. Give each member a line.`,
    );
  return { userId, required: marks.includes('required'), receiveOnly: marks.includes('receive-only') };
}

function Check({
  label,
  ...input
}: {
  label: string;
  name: string;
  value?: string;
  defaultChecked: boolean;
}): ReactElement {
  return (
    <label className="check">
      <input type="checkbox" {...input} /> {label}
    </label>
  );
}

export function Input({ name, spec, value }: { name: string; spec: Spec; value: unknown }): ReactElement {
  const { label, hint } = spec;
  const field = (control: ReactElement): ReactElement => (
    <Field label={label} hint={hint}>
      {control}
    </Field>
  );
  const list = (value ?? []) as string[];
  switch (spec.type) {
    case 'flag':
      return <Check label={label} name={name} defaultChecked={Boolean(value ?? spec.initial)} />;
    case 'permissions':
      return (
        <fieldset>
          <legend>{label}</legend>
          {Object.entries(permissionWords).map(([permission, words]) => (
            <Check
              key={permission}
              label={words}
              name={name}
              value={permission}
              defaultChecked={list.includes(permission)}
            />
          ))}
        </fieldset>
      );
    case 'choice':
      return field(
        <select name={name} defaultValue={value as string}>
          {spec.options.map((option) => (
            <option key={option}>{option}</option>
          ))}
        </select>,
      );
    case 'ids':
    case 'members':
      return field(
        <textarea
          name={name}
          rows={6}
          defaultValue={(spec.type === 'ids' ? list : ((value ?? []) as Member[]).map(memberLine)).join('\n')}
        />,
      );
    case 'seconds':
    case 'seconds-or-never': {
      const ms = value === undefined && 'initialMs' in spec ? spec.initialMs : value;
      return field(
        <input
          name={name}
          type="number"
          min={0}
          step={0.001}
          defaultValue={typeof ms === 'number' ? ms / 1000 : ''}
        />,
      );
    }
    default:
      return field(
        <input name={name} type={spec.type} autoComplete="off" defaultValue={(value ?? '') as string} />,
      );
  }
}

/** An empty field is left out, and so takes its default, unless it means never. */
export function valueOf(form: FormData, name: string, { type }: Spec): unknown {
  const text = textOf(form, name);
  const lines = text
    .split('\n')
    .map((line) => line.trim())
    .filter(Boolean);
  if (type === 'flag') return form.has(name);
  if (type === 'permissions') return form.getAll(name);
  if (type === 'ids' || type === 'members') return type === 'ids' ? lines : lines.map(memberOf);
  if (!text) return type === 'seconds-or-never' ? null : undefined;
  if (type === 'seconds' || type === 'seconds-or-never') return Math.round(1000 * Number(text));
  return type === 'number' ? Number(text) : text;
}
