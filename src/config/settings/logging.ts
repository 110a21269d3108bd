import { LOG_FORMATS, LOG_LEVELS } from '../../support/log.js';
import { oneOf } from '../../support/parsers.js';
import { single } from '../../support/setting.js';

export const LOG_SETTINGS = {
  'log.level': single({
    argument: 'LEVEL',
    help: `The least severe messages to log: ${LOG_LEVELS.join(', ')}.`,
    default: 'info',
    parse: oneOf(LOG_LEVELS),
  }),
  'log.format': single({
    argument: 'FORMAT',
    help: `The form of log lines: ${LOG_FORMATS.join(' or ')}.`,
    default: 'logfmt',
    parse: oneOf(LOG_FORMATS),
  }),
};
