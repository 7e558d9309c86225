import { Location, StartupError } from '@mcptt/contracts';

export interface PositionDetails {
  altitude?: string;
  accuracy?: string;
  time?: string;
}

const expected = {
  latitude: 'degrees from -90 to 90',
  longitude: 'degrees from -180 to 180',
  altitude: 'metres from -20000 to 100000',
  accuracy: 'metres, 0 or more',
  time: 'an RFC 3339 time',
};

/** A position as it was typed. */
export function readPosition(
  latitude = '',
  longitude = '',
  { altitude, accuracy, time }: PositionDetails = {},
): Location {
  const number = (text: string | undefined): number | undefined =>
    text === undefined ? undefined : /^\s*[+-]?(\d+\.?\d*|\.\d+)\s*$/.test(text) ? Number(text) : NaN;
  const { data, error } = Location.safeParse({
    latitude: number(latitude),
    longitude: number(longitude),
    altitude: number(altitude),
    accuracy: number(accuracy),
    time,
  });
  if (error) {
    const field = error.issues[0]?.path[0] as keyof typeof expected;
    const given = { latitude, longitude, altitude, accuracy, time }[field];
    throw new StartupError(`The ${field} must be ${expected[field]}, not ${JSON.stringify(given)}.`);
  }
  if (data.latitude === 0 && data.longitude === 0)
    throw new StartupError('0, 0 is what a receiver reports when it has no fix, and would be ignored.');
  return data;
}
