#pragma once

#include <cstdint>
#include <string>

// What is done to a file by its name. A name is the system's own bytes, or UTF-8 on Windows.
namespace zmt::target {

// Since the start of 1970.
struct Time {
  int64_t seconds;
  uint32_t nanoseconds;
};

// Follows no link. Some file systems keep no times, so a refusal is passed over.
void setTimes(const std::string& path, Time accessed, Time modified);

// A file that is missing, or cannot be removed, is left at that.
void removeFile(const std::string& path) noexcept;

}  // namespace zmt::target
