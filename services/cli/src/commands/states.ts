/** Raising, reporting a position, and reading how things stand. */
import { raisesOf } from '@mcptt/client';
import type { Call, GroupState, Location, Raised, UserState } from '@mcptt/contracts';
import { oneOf, readSetting } from '@mcptt/runtime/variables';
import { actAs, subjectOf, type ActOptions } from '../connection.js';
import { show, table, warn } from '../output.js';
import { readPosition, type PositionDetails } from '../position.js';
import { contactWords, positionWords, raiseWords, unabbreviated } from '../words.js';

interface RaiseOptions extends ActOptions, PositionDetails {
  alias?: string;
  location?: string;
}

/** Rule 14: a slip in the position must not stop the raise, nor one in a detail cost the position. */
function positionOf({ location, altitude, accuracy }: RaiseOptions): Location | undefined {
  if ((location ?? altitude ?? accuracy) === undefined) return undefined;
  const [latitude, ...longitude] = location?.split(',') ?? [];
  const attempt = (details: PositionDetails, lacking: string): Location | undefined => {
    try {
      return readPosition(latitude, longitude.join(), details);
    } catch (error) {
      warn([
        { code: 'invalid-field', detail: `${(error as Error).message} It is raised without ${lacking}.` },
      ]);
      return undefined;
    }
  };
  const point = attempt({}, 'a position');
  return point && (attempt({ altitude, accuracy }, 'altitude and accuracy') ?? point);
}

export async function raise(kind: string, groupId: string | undefined, options: RaiseOptions): Promise<void> {
  const type = readSetting('The kind', unabbreviated(kind), oneOf('imminent-peril', 'emergency', 'alert'));
  const api = await actAs(options);
  const request = { groupId, functionalAlias: options.alias, location: positionOf(options) };
  const result = await (type === 'alert' ? api.alert(request) : api.groupCall({ ...request, type }));
  show(options, result, () => {
    const outcome =
      'alert' in result
        ? `Alert sent to ${result.alert.groupId ?? ''}: episode ${result.alert.id}`
        : `${result.call.groupId ?? ''} is in ${result.call.type}: episode ${result.call.raised?.episodeId ?? ''}`;
    return `${outcome}\nThis is raise ${result.flowId}`;
  });
  if (!options.json) warn(result.warnings);
}

export async function locate(
  latitude: string,
  longitude: string,
  options: ActOptions & PositionDetails,
): Promise<void> {
  const location = readPosition(latitude, longitude, options);
  const api = await actAs(options);
  await api.reportLocation(subjectOf(api), location);
  show(options, location, () => `Reported: ${positionWords(location)}`);
}

type Row = [string, string | null | undefined];

function raisedRows(name: string, raised: Raised | null): Row[] {
  if (!raised) return [];
  const { initiators, since, episodeId, expiresAt, initiator, others = [] } = raised;
  const timeout = expiresAt ? `, until ${expiresAt}` : '';
  return [
    [name, `raised by ${initiators.join(', ')} since ${since}${timeout}: episode ${episodeId}`],
    ...[{ ...raised, userId: initiator }, ...others].flatMap(({ userId, location }): Row[] =>
      location && userId !== raised.lastRaisedBy
        ? [['position', `${userId}: ${positionWords(location)}`]]
        : [],
    ),
  ];
}

function rowsOf(state: GroupState | UserState | Call): Row[] {
  if ('raised' in state)
    return [
      ['call', `${state.id}: ${state.type}, ${state.state}`],
      ['participants', state.participants.join(', ')],
      ...raisedRows('state', state.raised),
    ];
  if ('userId' in state)
    return [
      ['user', state.userId],
      ['contact', state.contact ? contactWords(state.contact) : 'unknown'],
      ['position', state.location && positionWords(state.location)],
      ['affiliated to', state.affiliations.join(', ')],
      ...raisedRows('EMERGENCY', state.emergency),
    ];
  return [
    ['group', state.groupId],
    ['affiliated', String(state.affiliated.length)],
    ['call', state.callId],
    ...raisedRows('EMERGENCY', state.emergency),
    ...raisedRows('IMMINENT PERIL', state.imminentPeril),
  ];
}

export async function state(kind: string, id: string, options: ActOptions): Promise<void> {
  const of = readSetting('The kind', kind, oneOf('group', 'user', 'call'));
  const api = await actAs(options);
  const found = await (of === 'group'
    ? api.groupState(id)
    : of === 'user'
      ? api.userState(id)
      : api.getCall(id));
  // An alert and the emergency that it began or rode on are one raise.
  const raises = raisesOf(found).filter(
    ({ flowId }, index, all) => all.findIndex((other) => other.flowId === flowId) === index,
  );
  const raised =
    'raised' in found ? found.raised : (found.emergency ?? ('groupId' in found ? found.imminentPeril : null));
  const latest = [
    ...(raised?.stillUnanswered ?? []).map((each): Row => ['earlier raise', raiseWords(each)]),
    ...raises.map((each): Row => ['latest raise', raiseWords(each)]),
  ];
  show(options, found, () =>
    table([...rowsOf(found), ...(latest.length > 0 ? latest : [['open states', 'none']])]),
  );
}
