import { startSystem } from '@mcptt/testing';

/** One system for the suite in api/. Tests share it, and each makes its own users and groups. */
export default async function setup(project) {
  // Tests expect bearer policy's verdict in their flows, however busy the machine is.
  const system = await startSystem(project.getProvidedContext().mode, { MCPTT_BEARER_WAIT_MS: '5000' });
  project.provide('system', { url: system.admin.url, token: system.admin.token });
  return () => system.close();
}
