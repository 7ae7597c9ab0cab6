import { posix } from 'node:path';
import { NO_BYTES } from '../../engine/addon.js';
import { breathe } from '../../engine/loop/turn.js';
import {
  accepts,
  entryError,
  LEAVE_OUT,
  quoted,
  TYPE_NAMES,
  type Filter,
  type Member,
} from '../entry.js';
import type { Crew } from '../folder/crew.js';
import { Errands, ERRANDS_AT_ONCE } from '../folder/errands.js';
import type { Visitor } from '../format/reader.js';
import type { Census } from '../limits.js';
import { placeOf } from './paths.js';
import { FILE, Tree, type Directory, type Leaf } from './tree.js';

export interface Rules {
  readonly strip: number;
  readonly filter: Filter | undefined;
  /** Of all the files' content together. */
  readonly maxContent: number;
  readonly census: Census;
  /** `EXACT` if the umask does not apply, and else 0. */
  readonly exact: number;
}

interface OpenFile {
  /** In the folder, and from the crew's root. */
  place: string;
  path: string;
  mode: number;
  mtime: number;
  size: number;
  position: number;
}

/** Checks each member, and turns it into errands that make it in a new, empty directory. */
export class Extractor implements Visitor {
  entries = 0;
  bytesWritten = 0;
  readonly tree: Tree;

  #errands = new Errands();
  #content: Uint8Array = NO_BYTES;
  #isFenced = false;
  #lane = 0;
  /** A batch has gone out, so the next member may go to another lane. */
  #mayChangeLane = false;
  #sent: Promise<unknown>[] = [];
  #file: OpenFile | undefined;

  /** `prefix` leads from the crew's root into that directory. `fail` hears of an errand that fails. */
  constructor(
    readonly crew: Crew,
    readonly prefix: string,
    readonly rules: Rules,
    readonly fail: (error: unknown) => void,
  ) {
    this.tree = new Tree(rules.census);
  }

  member(member: Member): void {
    const { census, filter, strip } = this.rules;
    const { path: entry, type, linkTarget = '' } = member;
    census.add(member);
    if (!accepts(filter, member)) return;
    const place = placeOf(entry, strip, entry, 'path');
    if (place === undefined) return;
    if (this.#mayChangeLane) {
      this.#send();
      this.#lane = this.crew.idlest;
      this.#mayChangeLane = false;
    }
    if (type === 'file') this.#addFile(place, member);
    else if (type === 'directory') this.#make(this.tree.declare(place, member));
    else if (type === 'hardlink') this.#addHardLink(place, entry, linkTarget);
    else if (type === 'symlink') {
      if (!linkTarget) throw entryError(entry, `is a link to nothing. ${LEAVE_OUT}`);
      this.#put(place, { type, target: linkTarget, mtime: member.mtime }, entry);
    } else throw entryError(entry, `is ${TYPE_NAMES[type]}, and cannot be unpacked. ${LEAVE_OUT}`);
    this.entries++;
  }

  /** Call `flush` before the first part of another piece. */
  content(piece: Buffer, start: number, length: number): void {
    const file = this.#file;
    if (!file) return;
    this.#content = piece;
    this.#errands.write(file.path, file, { start, length, position: file.position });
    if ((file.position += length) === file.size) this.#file = undefined;
  }

  /** Sends what has been gathered. Once this resolves, none of it needs its piece any more. */
  flush(): Promise<unknown> {
    this.#send();
    this.#mayChangeLane = true;
    return Promise.all(this.#sent.splice(0));
  }

  /** Takes back the file whose content stops short, if there is one. */
  abandonFile(): void {
    const file = this.#file;
    if (!file) return;
    this.#file = undefined;
    this.tree.put(file.place, undefined, file.place);
    if (file.position > 0) this.#errands.remove(file.path);
    this.#isFenced = true;
    this.entries--;
    this.bytesWritten -= file.size;
  }

  /** Call it once all that was flushed is done. */
  async makeSymlinks(): Promise<void> {
    for (const [path, { target, mtime }] of this.tree.symlinks) {
      // Windows has two kinds of link.
      const leadsTo = process.platform === 'win32' && posix.join(path, '..', target, '.');
      const toDirectory =
        leadsTo !== false && (leadsTo === '.' || this.tree.find(leadsTo)?.type === 'directory');
      this.#errands.symlink(this.prefix + path, target, toDirectory, mtime);
      if (this.#errands.count < ERRANDS_AT_ONCE) continue;
      this.#send();
      this.#lane = this.crew.idlest;
      await breathe();
    }
    await this.flush();
  }

  #addFile(place: string, { path: entry, mode, mtime, size }: Member): void {
    const { maxContent } = this.rules;
    if ((this.bytesWritten += size) > maxContent) {
      const complaint = `takes the content over the limit of ${maxContent} bytes.`;
      const cure = 'If you trust the archive, raise maxOutputSize.';
      throw entryError(entry, `${complaint} ${cure}`, 'ZSTD_OUTPUT_LIMIT');
    }
    this.#put(place, FILE, entry);
    const path = this.prefix + place;
    const file = { place, path, mode: mode | this.rules.exact, mtime, size, position: 0 };
    if (size > 0) this.#file = file;
    else this.#errands.write(path, file);
  }

  /** Only to what this archive has made, so that no other file gets a name here. */
  #addHardLink(place: string, entry: string, linkTarget: string): void {
    const existing = placeOf(linkTarget, this.rules.strip, entry, 'link target');
    const found = existing === undefined ? undefined : this.tree.find(existing);
    if (!found || found.type === 'directory') {
      const why = `is a hard link to ${quoted(linkTarget)}, which is no file unpacked before it.`;
      throw entryError(entry, `${why} ${LEAVE_OUT}`);
    }
    if (existing === place) return; // as tar stores a name that it was given twice
    this.#put(place, found, entry);
    if (found.type === 'symlink') return;
    this.#errands.link(this.prefix + place, this.prefix + existing);
    this.#isFenced = true;
  }

  /** Of two members with one name, the later stands. */
  #put(place: string, leaf: Leaf, entry: string): void {
    this.#make(this.tree.parentOf(place, entry));
    if (this.tree.put(place, leaf, entry) !== FILE) return;
    this.#errands.remove(this.prefix + place);
    this.#isFenced = true;
  }

  /** Each lane makes sure of the directories that it needs, so that none waits for another. */
  #make(directory: Directory): void {
    const bit = 1 << this.#lane;
    if (!directory.parent || directory.lanes & bit) return;
    this.#make(directory.parent);
    directory.lanes |= bit;
    this.#errands.makeDirectory(this.prefix + directory.path, directory.attributes?.mode ?? 0o777);
  }

  #send(): void {
    if (this.#errands.count === 0) return;
    const done = this.crew.run(this.#errands, this.#content, this.#lane, this.#isFenced);
    done.catch(this.fail);
    this.#sent.push(done);
    this.#errands = new Errands();
    this.#content = NO_BYTES;
    this.#isFenced = false;
  }
}
