#pragma once

#include "pipeline/ends/file_end.h"

namespace zmt {

// Writes the outlet to a descriptor, from its position on.
class FileSink : public FileEnd {
 public:
  struct Manner {
    bool sparse = false;  // leave holes for pages of zeros
    bool sync = false;    // put the content on the disk at the end, unless the job failed
  };

  FileSink(Descriptor::Native native, Manner manner);
  void advance(Flow& flow) override;
  [[nodiscard]] bool unfinished() const override { return !done_; }

 private:
  bool write(Input bytes);
  bool writeSparse(Input bytes);
  bool passHole(bool atEnd);
  void finish(bool succeeded);

  const bool sync_;
  // The step's while there is one.
  std::optional<uint64_t> position_;  // only where holes are left
  uint64_t hole_ = 0;                 // zeros before it that have been neither written nor skipped
  size_t written_ = 0;
};

}  // namespace zmt
