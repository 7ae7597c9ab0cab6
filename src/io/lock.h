#pragma once

#include "io/descriptor.h"

// The lock that the writers of a file agree on. It belongs to one opening of the file, so it also
// keeps out a second in the same process, and the system frees it when that is closed or its
// process dies. It hinders no reader.
namespace zmt {

// Never waits. False only if another has the lock, and so true where the file system has none.
bool tryLock(Descriptor::Native file);

void unlock(Descriptor::Native file);

}  // namespace zmt
