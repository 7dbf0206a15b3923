import { parseOptions } from '@headrace/core';
import { printable } from './printable.ts';

export const LOG_FORMAT = {
  logFormat: {
    type: 'string',
    choices: ['text', 'json'],
    default: 'text',
    description: 'How messages are written to stderr. With json, each is one object on a line.',
  },
} as const;

export interface LogFlags {
  readonly quiet?: boolean;
  readonly verbose?: boolean;
  readonly logFormat?: unknown;
}

/** What a JSON log says of a message beside its text. */
export interface Fields {
  readonly type: string;
  readonly [name: string]: unknown;
}

export type Log = (level: 'info' | 'warn' | 'error', message: string, fields: Fields) => void;

/** Writes messages to stderr. They quote file names and values, which must not steer a terminal. */
export function logOf({ quiet, logFormat }: LogFlags): Log {
  return (level, message, { type, ...fields }) => {
    if (quiet && level !== 'error') return;
    const line =
      logFormat === 'json'
        ? JSON.stringify({ time: new Date().toISOString(), level, type, message, ...fields })
        : message.replace(/[^\t\n]+/g, printable);
    process.stderr.write(`${line}\n`);
  };
}

/** The same, once the format has been found to be one that there is. */
export function checkedLog(flags: LogFlags): Log {
  parseOptions(LOG_FORMAT, { logFormat: flags.logFormat }, 'The command');
  return logOf(flags);
}
