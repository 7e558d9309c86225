import type { LoggerService } from '@nestjs/common';
import { destination, pino, stdTimeFunctions, type Logger } from 'pino';

/** JSON lines on standard error. Standard output is for people and scripts. */
export function createLogger(level: string): Logger {
  return pino(
    {
      level,
      base: undefined,
      timestamp: stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
    },
    destination({ fd: 2, sync: true }),
  );
}

/** Nest's own output is detail: whatever fails in it also reaches us as an error, and is reported there. */
export function nestOptions(logger: Logger): { logger: LoggerService; abortOnError: false } {
  const write = (message: unknown): void => logger.debug(String(message));
  return { logger: { log: write, warn: write, error: write }, abortOnError: false };
}
