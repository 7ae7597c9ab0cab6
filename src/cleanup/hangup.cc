#include "cleanup/hangup.h"

#ifndef _WIN32
#include <signal.h>
#endif

namespace zmt::target {

#ifdef _WIN32

std::optional<bool> startedIgnoringHangup() { return false; }

#else

namespace {

struct sigaction actionOf(int number) {
  struct sigaction action {};
  sigaction(number, nullptr, &action);
  return action;
}

}  // namespace

// Before any addon loads, Node gives each ignored signal its default action back, and touches no
// other. That can leave a trace: exec clears an action's flags, and some C libraries add one of
// their own (SA_RESTORER) to every action that is set. Two other signals show whether the trace
// can be trusted here: Node always sets SIGPIPE, and has no reason to set SIGURG.
std::optional<bool> startedIgnoringHangup() {
  const struct sigaction hangup = actionOf(SIGHUP);
  if (hangup.sa_handler != SIG_DFL) return hangup.sa_handler == SIG_IGN;
#ifdef __linux__
  const auto trace = actionOf(SIGPIPE).sa_flags;
  if (trace != 0 && actionOf(SIGURG).sa_flags == 0) return hangup.sa_flags == trace;
#endif
  return std::nullopt;
}

#endif

}  // namespace zmt::target
