#pragma once

#include "folder/folder.h"

namespace zmt::folder {

// Removes what is at `path`, if anything is, and all that is below it.
void removeAll(Folder& folder, const std::string& path);

}  // namespace zmt::folder
