// Packs a directory into a .tar.zst on all cores, and lists its largest files from the index.
import { openArchive, pack } from 'zstd-mt/tar';
import { commandLine, formatSize, progressBar } from './support/terminal.mjs';

const [directory, file] = commandLine('DIRECTORY', 'ARCHIVE.tar.zst');

const show = progressBar('packing');
const { entries, bytesRead, bytesWritten } = await pack(directory, file, {
  filter: (path) => path !== '.git',
  // There is no total until all of the directory has been listed.
  onProgress: (progress) => progress.total && show(progress),
});
console.log(`${entries} entries, ${formatSize(bytesRead)} -> ${formatSize(bytesWritten)}`);

const archive = await openArchive(file);
for (const { path, size } of archive.entries.toSorted((a, b) => b.size - a.size).slice(0, 3)) {
  // A name may hold control characters.
  console.log(`${formatSize(size).padStart(12)}  ${JSON.stringify(path)}`);
}
await archive.close();
