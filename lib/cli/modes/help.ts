import manifest from '../../../package.json';
import { addon } from '../../engine/addon.js';
import { print } from '../reporting/report.js';

const HELP = `Usage: zstd-mt [FLAGS] [FILE... | -] [-o OUTPUT]

Compresses each FILE to FILE.zst on all cores. With no FILE, or with -, filters standard input.
Sizes take K, M or G, which are powers of 1024. After --, every argument is a file.

Modes
  -z, --compress            the default
  -d, --decompress          reads zstd and gzip
  -t, --test                decompress and verify, writing nothing
  -l, --list                describe archives; more with -v; as JSON with --json
  -b#                       benchmark level #, up to level -e#, for -i# seconds each;
                            -B# cuts the input into pieces, -S takes files one by one
  --train                   make a dictionary from sample files; see Training
  -h, --help    -V, --version

Files
  -o OUTPUT                 write to this file
  -c, --stdout              write to standard output
  -f, --force               overwrite, follow links, use terminals and block devices
  -k, --keep    --rm        keep each source (the default), or remove it once its target is synced
  -r                        take every file under each directory
  --filelist=LIST           take the files named in LIST, one to a line
  --output-dir-flat=DIR     put the targets in DIR
  --output-dir-mirror=DIR   put them under DIR, in a copy of the sources' directories
  --exclude-compressed      pass over files whose suffix says that they are compressed
  --[no-]sparse             leave holes for zeros in decompressed files (default: on)
  --[no-]pass-through       with -d, copy what is not compressed (default: on with -cf)
  --format=zstd|gzip        the format to write

Compression
  -#                        level 1 to 19 (default: $ZSTD_CLEVEL, or 3)
  --ultra                   allow levels up to 22
  --max                     the smallest output, whatever it takes in time and memory
  --fast[=#]                negative levels: faster, and larger
  --encoder=auto|libzstd    libzstd leaves all coding to it (default: $ZSTD_MT_ENCODER, or auto)
  -T#, --threads=#          0 is all cores (default: $ZSTD_NBTHREADS, or 0)
  --single-thread           no worker threads
  -B#                       the size of each thread's job
  --adapt[=min=#,max=#]     fit the level to the speed of the input and the output
  --long[=#]                long-distance matching, in a window of 2^# bytes (default: 27)
  --rsyncable               keep changes to the input local in the output
  --seekable[=SIZE]         independent frames of SIZE (default: 4M) and a seek table
  -D DICTIONARY             use a dictionary; needed again to decompress
  --patch-from=OLD          store the difference from OLD; needed again to decompress
  --[no-]check              write checksums; with -d, verify them (default: on)
  --[no-]content-size       state the size in each frame (default: on); without it,
                            a file may grow while it is read
  --no-dictID               do not name the dictionary in the frame
  --stream-size=#           the exact size of standard input
  --size-hint=#             its rough size
  --zstd=KEY=#,...          wlog, clog, hlog, slog, mml, tlen, strat, ovlog,
                            lhlog, lmml, lblog, lhrlog
  --target-compressed-block-size=#    --[no-]compress-literals    --[no-]row-match-finder
  --show-default-cparams    print what the level means for each file

Decompression
  -M#, --memory=#           refuse a window over # bytes (default: 2G)
  --range=START:LENGTH      only these bytes of the content; quick on a seekable archive
  --salvage                 go on past damage, and report each gap; with -t, only report
  --legacy                  also read the v0.4 to v0.7 formats; for trusted files only

Folders
  --tar FOLDER              pack what is in it into FOLDER.tar.zst
  -d --tar ARCHIVE          unpack into the folder that -o names; -f merges into one with content
  -l --tar, -t --tar        list the entries, or verify them
  --member=PATH             with -d --tar: print one file
  --max-entries=#           refuse an archive with more (default: 1000000)

Training
  --train-fastcover[=k=#,d=#,f=#,steps=#,split=#,accel=#]    the default
  --train-cover[=k=#,d=#,steps=#,split=#]
  --train-legacy[=s=#]
  -o NAME                   default: dictionary
  --maxdict=#               default: 110K
  --dictID=#                default: derived from the content
  -B#                       cut the files into samples of this size
  -M#                       load at most this many bytes of samples

Cluster
  --cluster=REDIS_URL       have workers compress each file into a seekable archive
  --worker                  with --cluster: be such a worker, until interrupted
  --root=DIR                the storage that all share (default: the working directory)
  --queue=NAME    --part-size=SIZE

Messages
  -q, --quiet               errors only; twice for none
  -v, --verbose             a line for every file
  --[no-]progress           the progress bar (default: on a terminal)
`;

/** `-h`. */
export function printHelp(): void {
  print(HELP);
}

/** `-V`. Scripts compare the output of `zstd -qV` with a libzstd version, so that is what it gives. */
export function printVersion(verbosity: number): void {
  const full = `zstd-mt v${manifest.version}, libzstd v${addon.version}`;
  print(`${verbosity < 2 ? addon.version : full}\n`);
}
