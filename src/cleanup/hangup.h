#pragma once

#include <optional>

namespace zmt::target {

// Whether the process started with SIGHUP ignored, as under nohup. Empty where that cannot be
// known. Ask before anything listens for the signal.
std::optional<bool> startedIgnoringHangup();

}  // namespace zmt::target
