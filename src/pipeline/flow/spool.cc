#include "pipeline/flow/spool.h"

#include <algorithm>
#include <cstring>
#include <utility>

namespace zmt {

void Spool::push(Piece piece) {
  const size_t size = piece.size;
  if (size == 0) return;
  Piece* const last = pieces_.empty() ? nullptr : &pieces_.back();
  if (last != nullptr && last->owner == piece.owner && last->data + last->size == piece.data) {
    last->size += size;
  } else {
    pieces_.push_back(std::move(piece));
  }
  size_ += size;
}

Piece Spool::front(size_t most) const {
  if (pieces_.empty()) return {};
  Piece piece = pieces_.front();
  piece.size = std::min(piece.size, most);
  return piece;
}

Piece Spool::pop(size_t most) {
  Piece piece = front(most);
  drop(piece.size);
  return piece;
}

std::vector<Piece> Spool::peek(size_t most) const {
  std::vector<Piece> pieces;
  for (auto piece = pieces_.begin(); piece != pieces_.end() && most > 0; ++piece) {
    pieces.push_back({piece->owner, piece->data, std::min(piece->size, most)});
    most -= pieces.back().size;
  }
  return pieces;
}

void Spool::drop(size_t count) {
  size_ -= count;
  while (count > 0 && count >= pieces_.front().size) {
    count -= pieces_.front().size;
    pieces_.pop_front();
  }
  if (count > 0) pieces_.front().cut(count);
}

void copyPieces(const std::vector<Piece>& pieces, Output& output) {
  for (const Piece& piece : pieces) {
    const size_t count = std::min(piece.size, output.left());
    if (count > 0) std::memcpy(output.here(), piece.data, count);
    output.pos += count;
  }
}

Piece joinPieces(const std::vector<Piece>& pieces) {
  if (pieces.size() == 1) return pieces.front();
  size_t size = 0;
  for (const Piece& piece : pieces) size += piece.size;
  Piece joined = newSlab(size).cut(size);
  Output output = joined.output();
  copyPieces(pieces, output);
  return joined;
}

}  // namespace zmt
