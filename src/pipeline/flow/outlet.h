#pragma once

#include <deque>

#include "base/fault.h"
#include "pipeline/flow/allowance.h"
#include "pipeline/flow/spool.h"

namespace zmt {

// The output that waits for the sink: first what is in loans, then what is in `bytes`.
//
// A loan is memory that the reader has lent and will take back full, so that it need copy nothing.
class Outlet {
 public:
  enum class Reader : uint8_t {
    Stream,     // may be slow, or never read
    File,       // keeps reading
    Collector,  // takes all of it at the end, so nothing is held back
    Nobody,
  };

  // What a stream may hold until its reader has shown that it is quick.
  static constexpr size_t kUnread = 512 * KiB;

  Outlet(Reader reader, size_t mostAhead)
      : reader(reader),
        allowance(reader == Reader::Stream ? kUnread : Allowance::kFree, mostAhead) {}

  // For the coder.
  [[nodiscard]] bool hasRoom() { return room() > 0; }
  size_t room();
  [[nodiscard]] Reach reach() const;
  void push(Piece piece);
  // Moves pieces from `from` while there is room.
  void pull(Spool& from);
  // No more will come. A failure is for the reader to meet after all that came before it.
  void end(Failure why = {});

  // The unfilled part of the current loan, for one step at a time to write in; or nothing.
  [[nodiscard]] Output vacancy() const;
  void beginFilling() { filling_ = true; }
  void endFilling(size_t written);
  // Whether the loans could take all of `bytes`, and more.
  [[nodiscard]] bool loansSuffice() const { return lent_ > held(); }

  // For the sink.
  [[nodiscard]] size_t held() const { return inLoans_ + bytes.size(); }
  // How much more may be lent.
  size_t loanRoom();
  void lend(Output memory);
  // For a reader that has gone quiet. Says how many of the newest loans, all empty, it has dropped.
  size_t rest(bool deeply);
  // Takes back the oldest loan, if it is full.
  bool reclaim();
  // What read() would give. Nothing while the loans are being filled, or have a full one.
  [[nodiscard]] size_t loose() const;
  // Takes as much of loose() as fits in `target`, but from a loan all or nothing. What it does not
  // copy itself it gives back, to be copied without the lock.
  std::vector<Piece> read(Output& target);
  // The first `count` of `bytes` have been dealt with.
  void pass(size_t count);
  // What the reader could have now.
  [[nodiscard]] size_t available() const { return fullLoans_ > 0 ? inLoans_ : loose(); }

  const Reader reader;
  Spool bytes;
  Allowance allowance;
  uint64_t taken = 0;
  bool ended = false;
  Failure failure;

 private:
  std::deque<Output> loans_;
  size_t fullLoans_ = 0;
  size_t lent_ = 0;
  size_t inLoans_ = 0;
  bool filling_ = false;
  Grant loanGrant_;
};

}  // namespace zmt
