import react from '@vitejs/plugin-react';
import { defineConfig } from 'vite';

export default defineConfig({
  plugins: [react()],
  logLevel: 'warn',
  // The content security policy allows nothing inline.
  build: { outDir: 'dist/site', assetsInlineLimit: 0, license: { fileName: 'licences.txt' } },
});
