#pragma once

#include "pipeline/ends/file_end.h"

namespace zmt {

// Reads a descriptor into the inlet.
class FileSource : public FileEnd {
 public:
  struct Extent {
    std::optional<uint64_t> start;  // else from its position
    uint64_t length = UINT64_MAX;
    bool oneRead = false;  // end after the first bytes, however few
  };

  FileSource(Descriptor::Native native, Extent extent);
  void advance(Flow& flow) override;

 private:
  void read(size_t room);

  // The step's while there is one.
  Extent left_;
  size_t slabSize_;
  Piece slab_;
  Piece read_;
};

}  // namespace zmt
