/** Circles between files. Nx's rule in eslint.config.js sees only those between projects. */
export default {
  forbidden: [{ name: 'no-circular', severity: 'error', from: {}, to: { circular: true } }],
  options: {
    // An import of types alone ties two files together just as well.
    tsPreCompilationDeps: true,
    exclude: '(^|/)(dist|node_modules)/',
  },
};
