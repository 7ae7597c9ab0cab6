// Prints one list of sources.mjs for this platform, an item a line. Usage: node deps/print.mjs LIST
import { sourcesFor } from './sources.mjs';

console.log(sourcesFor(process.platform)[process.argv[2]].join('\n'));
