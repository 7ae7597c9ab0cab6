// Written by scripts/shared-enums.mjs. To change it, edit src/folder/errands.h and build.

/** The kinds of errand. The methods of `Errands` say what each does. */
export const enum Kind {
  Look,
  List,
  Read,
  MakeDirectory,
  Settle,
  Write,
  Symlink,
  Link,
  Move,
  Remove,
  RemoveAll,
}
