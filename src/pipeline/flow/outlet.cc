#include "pipeline/flow/outlet.h"

#include <algorithm>
#include <cstring>
#include <utility>

namespace zmt {

size_t Outlet::room() {
  if (reader == Reader::Collector || reader == Reader::Nobody) return kLargeSlab;
  const size_t room = allowance.room(held(), reach());
  if (room == 0) allowance.coderWaits();
  return room;
}

Reach Outlet::reach() const {
  if (reader != Reader::Stream) return Reach::Whole;
  // Node buffers some output even for a stream that has no reader.
  return taken < kUnread / 2 ? Reach::UnreadStream : Reach::Stream;
}

void Outlet::push(Piece piece) {
  if (reader == Reader::Nobody) {
    taken += piece.size;
  } else {
    bytes.push(std::move(piece));
  }
}

void Outlet::pull(Spool& from) {
  while (!from.empty() && hasRoom()) push(from.pop());
}

void Outlet::end(Failure why) {
  ended = true;
  failure = why;
}

Output Outlet::vacancy() const {
  if (filling_ || fullLoans_ == loans_.size()) return {};
  const Output& loan = loans_[fullLoans_];
  return {loan.here(), loan.left()};
}

void Outlet::endFilling(size_t written) {
  Output& loan = loans_[fullLoans_];
  loan.pos += written;
  inLoans_ += written;
  if (loan.left() == 0) ++fullLoans_;
  filling_ = false;
}

size_t Outlet::loanRoom() {
  const size_t free = std::min(allowance.size(), Allowance::kFree);
  const size_t limit = free + loanGrant_.resize(ended ? 0 : allowance.size() - free, reach());
  return ended ? 0 : std::max(limit, lent_) - lent_;
}

void Outlet::lend(Output memory) {
  loans_.push_back(memory);
  lent_ += memory.size;
}

size_t Outlet::rest(bool deeply) {
  size_t dropped = 0;
  if (deeply || allowance.size() > Allowance::kFree || lent_ > Allowance::kFree) {
    for (; !filling_ && !loans_.empty() && loans_.back().pos == 0 && reader != Reader::Collector;
         ++dropped) {
      lent_ -= loans_.back().size;
      loans_.pop_back();
    }
  }
  allowance.reset(held());
  loanGrant_.resize(0);
  return dropped;
}

bool Outlet::reclaim() {
  if (fullLoans_ == 0) return false;
  const size_t size = loans_.front().size;
  loans_.pop_front();
  --fullLoans_;
  lent_ -= size;
  inLoans_ -= size;
  taken += size;
  return true;
}

size_t Outlet::loose() const {
  if (loans_.empty()) return bytes.size();
  return fullLoans_ > 0 || filling_ || !bytes.empty() ? 0 : inLoans_;
}

std::vector<Piece> Outlet::read(Output& target) {
  const size_t count = std::min(loose(), target.left());
  if (loans_.empty()) {
    auto pieces = bytes.peek(count);
    pass(count);
    return pieces;
  }
  if (count == 0 || count < inLoans_) return {};
  std::memcpy(target.here(), loans_.front().data, count);
  target.pos += count;
  taken += count;
  loans_.front().pos = inLoans_ = 0;
  return {};
}

void Outlet::pass(size_t count) {
  bytes.drop(count);
  taken += count;
}

}  // namespace zmt
