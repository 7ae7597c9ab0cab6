#pragma once

#include <deque>
#include <vector>

#include "base/slab.h"

namespace zmt {

// Bytes in order, in pieces.
class Spool {
 public:
  [[nodiscard]] size_t size() const { return size_; }
  [[nodiscard]] bool empty() const { return size_ == 0; }

  void push(Piece piece);
  // The first piece, or its first `most` bytes. Empty if the spool is.
  [[nodiscard]] Piece front(size_t most = SIZE_MAX) const;
  Piece pop(size_t most = SIZE_MAX);
  // The pieces that make up the first `most` bytes.
  [[nodiscard]] std::vector<Piece> peek(size_t most) const;
  void drop(size_t count);

 private:
  std::deque<Piece> pieces_;
  size_t size_ = 0;
};

// Copies as much as fits.
void copyPieces(const std::vector<Piece>& pieces, Output& output);
// The same bytes in one piece, copied only if they are in several.
Piece joinPieces(const std::vector<Piece>& pieces);

}  // namespace zmt
