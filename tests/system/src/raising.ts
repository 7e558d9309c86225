/** Each way to raise, so that a rule can be tried on all of them. */
import { expect } from 'vitest';

const onGroup = (type, field) => ({
  name: type,
  type,
  press: async ({ groupId }, { api }, parts?) => {
    const result = await api.groupCall({ groupId, type, ...parts });
    return { ...result, raised: result.call.raised };
  },
  shown: async ({ admin, groupId }) => (await admin.groupState(groupId))[field],
  cancel: ({ groupId }, { api }, _pressed, request) => api.cancel(groupId, type, request),
});

export const emergency = onGroup('emergency', 'emergency');
export const peril = onGroup('imminent-peril', 'imminentPeril');

export const alert = {
  name: 'alert',
  type: 'alert',
  press: async ({ groupId }, { api }, parts?) => {
    const result = await api.alert({ groupId, ...parts });
    return { ...result, raised: { ...result.alert, episodeId: result.alert.id } };
  },
  shown: async ({ admin, groupId }) => (await admin.groupState(groupId)).alerts?.[0],
  cancel: ({ driver }, { api }, _pressed, request) => api.cancelUserEmergency(driver.id, request),
};

/** Between the driver and the medic. */
export const privateEmergency = {
  name: 'private emergency',
  type: 'emergency',
  press: async ({ driver, medic }, { id, api }, parts?) => {
    const result = await api.privateCall({
      to: id === driver.id ? medic.id : driver.id,
      type: 'emergency',
      ...parts,
    });
    return { ...result, raised: result.call.raised };
  },
  shown: async ({ admin }, { call }) => (await admin.getCall(call.id)).raised,
  cancel: (_team, { api }, { call }, request) => api.cancelPrivateEmergency(call.id, request),
};

export const onGroups = [emergency, peril, alert];
export const everyKind = [...onGroups, privateEmergency];

export const framesOf = (stream, type) => stream.frames.filter((frame) => frame.type === type);

/** The first frame of a type about a user. A monitor's stream has other tests' too. */
export async function heardOf(stream, type, userId, fields = {}) {
  const matching = expect.objectContaining({ userId, ...fields });
  const find = () => framesOf(stream, type).find((frame) => matching.asymmetricMatch(frame));
  await expect.poll(find, { timeout: 30_000 }).toBeDefined();
  return find();
}
