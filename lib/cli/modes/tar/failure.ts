import { ZstdError } from '../../../errors.js';
import { blame, CommandError, Exit } from '../../process/failure.js';

/** The library's advice, and the command's in its place. Each ends a message, where no name is. */
const REWORDINGS: [RegExp, string][] = [
  [/ Leave it out with filter\.$/, ''],
  [/, or leave it out with filter\.$/, '.'],
  [/raise maxEntries\.$/, 'raise --max-entries.'],
  [/Its list of entries has the paths\.$/, 'List the paths with -l --tar.'],
  [/Decompress it as one file\.$/, 'Leave out --tar.'],
];

const WRITES = ['write', 'close'];

/** `error` as a failure of the file in the folder that it names, or else of the operand `name`. */
export function blameInTar(name: string, error: unknown): CommandError {
  if (error instanceof ZstdError) {
    const own = REWORDINGS.find(([advice]) => advice.test(error.message));
    const isOfTar =
      own ?? (error.entry !== undefined && error.offset === undefined && !error.cause);
    if (!isOfTar) return blame(name, error);
    return new CommandError(`${name}: ${own ? error.message.replace(...own) : error.message}`);
  }
  const { path = name, syscall = '', code, message = '' } = (error ?? {}) as NodeJS.ErrnoException;
  if (code === 'EEXIST' && message.endsWith('merge into it.')) {
    return new CommandError(`${path} is not empty. Pass -f to merge into it`);
  }
  return blame(path, error, WRITES.includes(syscall) ? Exit.Write : undefined);
}
