export { connectGrpc } from './client.js';
export { loadIdentity, type ServiceIdentity } from './identity.js';
export { bindGrpc, serveGrpc, stopGrpc } from './server.js';
