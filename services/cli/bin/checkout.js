// Runs mcptt from a checkout, in this same process, after installing and building whatever is missing or stale.
import './build.js';

await import('../dist/main.js');
