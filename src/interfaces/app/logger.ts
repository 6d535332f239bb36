import { styleText } from "node:util";
import type pino from "pino";
import { loadPino } from "../../core/loading/on-use.cjs";
import type { Logger } from "../../core/model/logger.js";
import { printable } from "../../core/model/text.js";
import type { LOG_LEVELS } from "./config.js";

const COLOURS = { debug: "gray", info: "cyan", warn: "yellow", error: "red" } as const;

type Level = keyof typeof COLOURS;

type Screen = { write(text: string): unknown; isTTY?: boolean; hasColors?(): boolean };

/** Writes readable lines on a terminal, and JSON lines otherwise or where `json` says so. */
export function createLogger(
  level: (typeof LOG_LEVELS)[number],
  screen: Screen = process.stderr,
  json = false,
): Logger {
  const levels = Object.keys(COLOURS) as Level[];
  const isLevelEnabled = (asked: string) =>
    level !== "silent" && levels.indexOf(asked as Level) >= levels.indexOf(level);
  // Loaded on the first line, as most commands never log one.
  let lines: pino.Logger | undefined;
  const at = (name: Level) => (fields: Record<string, unknown>, message: string) => {
    if (!isLevelEnabled(name)) return;
    if (screen.isTTY && !json)
      return void screen.write(readableLine(screen, name, fields, message));
    lines ??= jsonLogger(screen);
    lines[name](fields, message);
  };
  return {
    debug: at("debug"),
    info: at("info"),
    warn: at("warn"),
    error: at("error"),
    isLevelEnabled,
  };
}

function jsonLogger(screen: Screen): pino.Logger {
  const create = loadPino();
  const formatters = { level: (label: string) => ({ level: label }) };
  return create(
    { level: "debug", timestamp: create.stdTimeFunctions.isoTime, formatters },
    // JSON lets some control characters through, and logs end up on terminals.
    { write: (line) => void screen.write(`${printable(line.trimEnd())}\n`) },
  );
}

function readableLine(
  screen: Screen,
  level: Level,
  { stack, ...fields }: Record<string, unknown>,
  message: string,
): string {
  const paint = (colour: (typeof COLOURS)[Level], text: string) =>
    screen.hasColors?.() ? styleText(colour, text, { validateStream: false }) : text;
  const pairs = Object.entries(fields)
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => {
      const text =
        typeof value === "string" && /^[^\s"]+$/.test(value) ? value : JSON.stringify(value);
      return ` ${paint("gray", `${key}=`)}${printable(text)}`;
    });
  const time = paint("gray", new Date().toTimeString().slice(0, 8));
  const trace =
    typeof stack === "string" ? stack.split("\n").map((line) => `  ${printable(line)}\n`) : [];
  return `${time} ${paint(COLOURS[level], level.padEnd(5))} ${printable(message)}${pairs.join("")}\n${trace.join("")}`;
}
