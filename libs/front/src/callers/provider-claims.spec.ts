import { readSettings } from '@mcptt/runtime';
import { expect, it } from 'vitest';
import { readClaims } from './provider-claims.js';

const provider = { MCPTT_OIDC_ISSUER: 'https://id.example', MCPTT_OIDC_AUDIENCE: 'mcptt' };
const read = (claims, variables = {}, typ = 'JWT') =>
  readClaims(
    { protectedHeader: { typ }, payload: { mcptt_id: 'alice', exp: 5_000, ...claims } },
    readSettings({ ...provider, ...variables }).oidc,
    'x',
  );

it.each([
  ['roles', { roles: 'Payroll admin' }, []],
  ['roles', { roles: 'admin' }, ['admin']],
  ['roles', { roles: ['Payroll admin', 'monitor'] }, ['monitor']],
  ['scope', { scope: 'openid monitor' }, ['monitor']],
  ['scp', { scp: 'admin openid' }, ['admin']],
  ['https://example.org/roles', { 'https://example.org/roles': ['admin'] }, ['admin']],
  [
    'access.ptt.example.org.roles',
    { access: { ptt: {}, 'ptt.example.org': { roles: ['admin'] } } },
    ['admin'],
  ],
  ['access.ptt.roles', { access: { 'ptt.other': { roles: ['admin'] }, ptt: null } }, []],
])('finds the roles at %s in %j', (path, claims, roles) => {
  expect(read(claims, { MCPTT_OIDC_ROLES_CLAIM: path }).roles).toEqual(roles);
});

it('maps a name that has a space', () => {
  expect(read({ roles: 'Fire admins' }, { MCPTT_OIDC_ROLE_MAP: 'admin=Fire admins' }).roles).toEqual([
    'admin',
  ]);
});

it.each([{ nonce: 'n' }, { at_hash: 'h' }, { c_hash: 'h' }, { typ: 'ID' }, { token_use: 'id' }])(
  'refuses an ID token, known by %j',
  (mark) => expect(() => read(mark)).toThrow('is an ID token'),
);

it('takes an access token that has a nonce', () => {
  expect(read({ nonce: 'n', scope: 'openid' }).sub).toBe('sip:alice@x');
  expect(read({ nonce: 'n' }, {}, 'at+jwt').sub).toBe('sip:alice@x');
});

it('demands the required scope, which stands in for an audience', () => {
  const variables = { MCPTT_OIDC_AUDIENCE: undefined, MCPTT_OIDC_REQUIRED_SCOPE: '3gpp:mc:ptt_service' };
  for (const claims of [{ scope: 'openid 3gpp:mc:ptt_service' }, { scp: ['3gpp:mc:ptt_service'] }])
    expect(read(claims, variables).sub).toBe('sip:alice@x');
  for (const claims of [{}, { scope: '3gpp:mc:ptt_key_management_service' }])
    expect(() => read(claims, variables)).toThrow('lacks the scope 3gpp:mc:ptt_service');
  expect(() => read({}, { MCPTT_OIDC_AUDIENCE: undefined })).toThrow('MCPTT_OIDC_REQUIRED_SCOPE');
});

it.each([
  [{ iat: 4_000 }, {}, 4_000_000],
  [{ iat: 4_000, auth_time: 1_000 }, {}, 1_000_000],
  [{ iat: 4_000 }, { MCPTT_OIDC_CLOCK_SKEW_MS: '30000' }, 3_970_000],
  [{}, { MCPTT_OIDC_TOKEN_LIFE_MS: '600000' }, 4_400_000],
  [{}, {}, 0],
])('dates %j with %j as early as it may have been issued', (claims, variables, issuedAt) => {
  expect(read(claims, variables).issuedAt).toBe(issuedAt);
});

it('dates no token later than it is first seen', () => {
  expect(read({ iat: Date.now() / 1000 + 20 }).issuedAt).toBeLessThanOrEqual(Date.now());
});
