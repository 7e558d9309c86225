/** Names on the wire that a client needs without any schema. */

export const streamProtocol = 'mcptt.v1';
export const audioProtocol = 'mcptt.audio.v1';

export const closeCodes = {
  goingAway: 1001,
  tryAgain: 1013,
  badMessage: 4400,
  tokenExpired: 4401,
  gone: 4410,
};
