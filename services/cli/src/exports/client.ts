export * from '@mcptt/client/public';
