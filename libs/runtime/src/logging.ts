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
    // If nobody reads the log, lines are dropped: it must never hold up a call.
    destination({ fd: 2, sync: false, minLength: 8_192, periodicFlush: 250, maxLength: 4 * 1024 * 1024 }),
  );
}

/** Nest's own output is detail: whatever fails in it also reaches us as an error, and is reported there. */
export function nestOptions(logger: Logger): { logger: LoggerService; abortOnError: false } {
  const write = (message: unknown): void => logger.debug(String(message));
  return { logger: { log: write, warn: write, error: write }, abortOnError: false };
}
