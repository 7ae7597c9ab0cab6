// What the target of a source is called.
import path from 'node:path';
import { STDIO, type Command } from '../arguments/command.js';
import { CommandError } from '../process/failure.js';

/** What replaces each suffix on decompression. */
const SUFFIXES = new Map([
  ['.zst', ''],
  ['.zstd', ''],
  ['.tzst', '.tar'],
  ['.gz', ''],
  ['.tgz', '.tar'],
]);
const OTHER_FORMATS = ['.xz', '.txz', '.lzma', '.lz4', '.tlz4'];

const COMPRESSED = new Set([
  ...SUFFIXES.keys(),
  ...OTHER_FORMATS,
  ...`.7z .apk .br .bz2 .cab .deb .jar .lz .lzo .rar .rpm .tbz .tbz2 .whl .zip
      .docx .epub .odp .ods .odt .pptx .xlsx .woff .woff2 .avif .gif .heic .heif .jpeg .jpg .png .webp
      .aac .flac .m4a .mp3 .ogg .opus .wma .3gp .avi .m4v .mkv .mov .mp4 .mpeg .mpg .webm .wmv`.split(
    /\s+/,
  ),
]);

/** Cameras and older systems write suffixes in upper case. */
const suffixOf = (source: string) => path.extname(source).toLowerCase();

/** For `--exclude-compressed`. */
export function looksCompressed(source: string): boolean {
  return COMPRESSED.has(suffixOf(source));
}

function decompressedName(source: string): string {
  const suffix = suffixOf(source);
  const replacement = SUFFIXES.get(suffix);
  if (replacement !== undefined) return source.slice(0, -suffix.length) + replacement;
  throw new CommandError(
    OTHER_FORMATS.includes(suffix)
      ? `${source}: the ${suffix.replace(/^\.t?/, '')} format is not supported, only zstd and gzip`
      : `${source}: unknown suffix (${[...SUFFIXES.keys()].join(', ')} expected). ` +
          'Name the output with -o, or pass -c',
  );
}

/** The directories on the way to `source`, without its root. */
export function foldersOf(source: string): string[] {
  const { root, dir } = path.parse(source);
  const folders = dir.slice(root.length).split(path.sep === '/' ? '/' : /[\\/]/);
  if (folders.includes('..')) {
    throw new CommandError(`${source}: --output-dir-mirror cannot mirror a path with .. in it`);
  }
  return folders.filter((folder) => folder && folder !== '.');
}

/** Not `path.join`, which would resolve `link/..` as the file system does not. */
export const under = (folder: string, ...names: string[]) =>
  [folder.endsWith(path.sep) ? folder.slice(0, -1) : folder, ...names].join(path.sep);

/** Touches no file. */
export function targetName(command: Command, source: string): string {
  const { output, mode, format, flatFolder, mirrorFolder } = command;
  if (output !== undefined || source === STDIO) return output ?? STDIO;
  const suffix = format === 'gzip' ? '.gz' : '.zst';
  const name = mode === 'compress' ? source + suffix : decompressedName(source);
  if (mirrorFolder) return under(mirrorFolder, ...foldersOf(source), path.basename(name));
  if (flatFolder) return under(flatFolder, path.basename(name));
  return name === STDIO ? `./${name}` : name;
}
