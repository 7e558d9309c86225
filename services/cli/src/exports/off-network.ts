export * from '@mcptt/off-network';
