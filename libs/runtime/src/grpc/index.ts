export { connectGrpc } from './client.js';
export { serveGrpc } from './server.js';
