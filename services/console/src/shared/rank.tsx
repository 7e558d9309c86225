import type { ReactElement } from 'react';

/** Highest first. Each has a word and a shape as well as a colour. */
export const ranks = {
  system: { label: 'System call', shape: 'M2 2h12v12H2z', mark: 'M5 6h6M5 10h6' },
  emergency: { label: 'Emergency', shape: 'M5 1h6l4 4v6l-4 4H5l-4-4V5z', mark: 'M8 4.5v4M8 11.4v.1' },
  alert: { label: 'Alert', shape: 'M8 0l8 8-8 8-8-8z', mark: 'M8 4.8v3.5M8 11v.1' },
  'imminent-peril': { label: 'Imminent peril', shape: 'M8 .5l8 14H0z', mark: 'M8 6v3.5M8 12.2v.1' },
  normal: { label: 'Normal', shape: 'M8 4.5a3.5 3.5 0 1 0 0 7 3.5 3.5 0 0 0 0-7z', mark: '' },
};
export type Rank = keyof typeof ranks;

const order = Object.keys(ranks);
export const byRank = (one: Rank, other: Rank): number => order.indexOf(one) - order.indexOf(other);

export function RankIcon({ rank }: { rank: Rank }): ReactElement {
  return (
    <svg className="rank-icon" viewBox="0 0 16 16" aria-hidden="true">
      <path d={ranks[rank].shape} />
      <path d={ranks[rank].mark} className="mark" />
    </svg>
  );
}

export function RankBadge({ rank, label = ranks[rank].label }: { rank: Rank; label?: string }): ReactElement {
  return (
    <span className="badge" data-rank={rank}>
      <RankIcon rank={rank} />
      {label}
    </span>
  );
}

/** How each kind of episode is shown. */
export const kinds = {
  'group-emergency': { rank: 'emergency', label: 'Emergency' },
  'private-emergency': { rank: 'emergency', label: 'Private emergency' },
  'user-emergency': { rank: 'emergency', label: 'User in emergency' },
  alert: { rank: 'alert', label: 'Alert' },
  'imminent-peril': { rank: 'imminent-peril', label: 'Imminent peril' },
} as const;
