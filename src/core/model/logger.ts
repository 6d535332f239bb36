type Write = (fields: Record<string, unknown>, message: string) => void;

/** The part of pino's interface that Tidebeat uses. */
export interface Logger {
  debug: Write;
  info: Write;
  warn: Write;
  error: Write;
  isLevelEnabled?(level: string): boolean;
}
