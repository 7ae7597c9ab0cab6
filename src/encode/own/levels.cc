#include "encode/own/levels.h"

#include <algorithm>
#include <iterator>

#include "encode/own/finders/prices.h"

namespace zmt::encode {
namespace {

struct Row {
  int level;
  uint64_t upTo;
  Search search;
};

// libzstd's levels search harder on small inputs, and ours must be as small as theirs.
constexpr uint64_t kSmall = 16 * KiB;
constexpr uint64_t kMedium = 256 * KiB;
constexpr uint64_t kAny = UINT64_MAX;

constexpr Care kHasty{2, 64, 48, false};
constexpr Care kQuick{4, 64, 48, false};
constexpr Care kUsual{8, 64, 20, false};
constexpr Care kClose{16, 96, 8, true};
constexpr Care kFull{kMostStretches, 24, 8, true};

// A row is: the level and the greatest size; the shape; the Effort; the Care; the dense history.
// Level 1 has none, since the greedy finder only ties with libzstd there.
// clang-format off
constexpr Row kRows[] = {
  { 2, 32 * KiB,  {Shape::GreedyShort,  {{12, 13}},                                    kHasty,  16 * KiB}},
  { 2, kMedium,   {Shape::GreedyShort,  {{14, 14}},                                    kHasty,  16 * KiB}},
  { 2, kAny,      {Shape::Greedy,       {{14, 15}},                                    kHasty,  16 * KiB}},
  { 3, 32 * KiB,  {Shape::GreedyShort,  {{13, 13}},                                    kHasty,  32 * KiB}},
  { 3, 64 * KiB,  {Shape::GreedyShort,  {{14, 14}},                                    kHasty,  32 * KiB}},
  { 3, 100 * KiB, {Shape::GreedyShort,  {{16, 11}},                                    kHasty,  32 * KiB}},
  { 3, kMedium,   {Shape::GreedyShort,  {{15, 16}},                                    kHasty,  32 * KiB}},
  { 3, kAny,      {Shape::Greedy,       {{15, 16}},                                    kHasty,  32 * KiB}},
  { 4, kSmall,    {Shape::Lazy3Short,   {{13, 14}, 0, 64, 0},                          kQuick,  32 * KiB}},
  { 4, 128 * KiB, {Shape::GreedyShort,  {{15, 16}},                                    kQuick,  32 * KiB}},
  { 4, kMedium,   {Shape::Lazy4,        {{16}, 0, 64, 0},                              kQuick,  32 * KiB}},
  { 4, kAny,      {Shape::Greedy,       {{17, 17}},                                    kHasty,  64 * KiB}},
  { 5, kSmall,    {Shape::Lazy8Short,   {{14, 14}, 16, 64, 0},                         kUsual,  32 * KiB}},
  { 5, 128 * KiB, {Shape::Lazy3Short,   {{15, 16}, 16, 64, 0},                         kUsual,  64 * KiB}},
  { 5, kMedium,   {Shape::Lazy5Patient, {{15, 16}, 16, 64, 0},                         kUsual,  64 * KiB}},
  { 5, 1 * MiB,   {Shape::Lazy5,        {{16, 17}, 16, 64, 0},                         kQuick, 128 * KiB}},
  { 5, kAny,      {Shape::Lazy5Long,    {{16, 17}, 0, 64, 0},                          kHasty, 128 * KiB}},
  { 6, kSmall,    {Shape::Lazy8Short,   {{14, 14}, 32, 64, 1},                         kUsual,  32 * KiB}},
  { 6, 128 * KiB, {Shape::Lazy3Short,   {{15, 16}, 32, 64, 1},                         kUsual,  64 * KiB}},
  { 6, kMedium,   {Shape::Lazy5,        {{15, 16}, 32, 64, 1},                         kUsual,  64 * KiB}},
  { 6, kAny,      {Shape::Lazy5Patient, {{16, 18}, 16, 64, 0},                         kQuick, 128 * KiB}},
  { 7, kSmall,    {Shape::Lazy8Short,   {{14, 14}, 64, 128, 2},                        kUsual,  32 * KiB}},
  { 7, kMedium,   {Shape::Lazy8Short,   {{16, 16}, 32, 64, 1},                         kUsual,  64 * KiB}},
  { 7, kAny,      {Shape::Lazy5,        {{17, 19}, 32, 128, 1},                        kQuick, 256 * KiB}},
  { 8, kSmall,    {Shape::Lazy8Short,   {{14, 14}, 128, 128, 3},                       kUsual,  32 * KiB}},
  { 8, kMedium,   {Shape::Lazy8Short,   {{16, 17}, 64, 128, 1},                        kUsual,  64 * KiB}},
  { 8, kAny,      {Shape::Lazy5Patient, {{17, 19}, 32, 128, 1},                        kUsual, 256 * KiB}},
  { 9, kSmall,    {Shape::Lazy8Short,   {{15, 15}, 256, 200, 4},                       kUsual,  32 * KiB}},
  { 9, kMedium,   {Shape::Lazy8Short,   {{17, 17}, 128, 128, 2},                       kUsual, 128 * KiB}},
  { 9, kAny,      {Shape::Lazy5Patient, {{17, 20}, 32, 128, 1},                        kUsual, 512 * KiB}},
  {10, kSmall,    {Shape::Lazy20,       {{15, 15, 14}, 256, 200, 4},                   kUsual,  32 * KiB}},
  {10, kMedium,   {Shape::Lazy20,       {{17, 17, 16}, 128, 128, 2},                   kUsual, 128 * KiB}},
  {10, kAny,      {Shape::Lazy10,       {{18, 20}, 64, 128, 2},                        kUsual, 512 * KiB}},
  {11, kSmall,    {Shape::Priced10,     {{13, 14, 14}, 32, 48, 1, 512, 64},            kUsual,  32 * KiB}},
  {11, kMedium,   {Shape::Lazy20,       {{18, 18, 18}, 256, 200, 4},                   kUsual, 128 * KiB}},
  {11, kAny,      {Shape::Lazy10,       {{19, 21}, 128, 200, 3},                       kUsual,   1 * MiB}},
  {12, kSmall,    {Shape::Priced10,     {{14, 15, 15}, 64, 64, 1, 256, 64},            kClose,  32 * KiB}},
  {12, kMedium,   {Shape::Lazy20,       {{18, 19, 19}, 512, 200, 8},                   kClose, 128 * KiB}},
  {12, kAny,      {Shape::Lazy20,       {{19, 21, 20}, 128, 200, 2},                   kUsual,   1 * MiB}},
  {13, kSmall,    {Shape::Priced15,     {{13, 14, 15, 15, 15}, 32, 48, 1, 256, 32},    kClose,  32 * KiB}},
  {13, kMedium,   {Shape::Priced10,     {{16, 17, 17}, 32, 64, 1, 512, 256},           kClose, 128 * KiB}},
  {13, kAny,      {Shape::Lazy20,       {{20, 22, 21}, 256, 200, 4},                   kUsual,   1 * MiB}},
  {14, kSmall,    {Shape::Priced15,     {{14, 15, 15, 15, 15}, 64, 64, 2, 128, 32},    kClose,  32 * KiB}},
  {14, kMedium,   {Shape::Priced15,     {{14, 16, 17, 17, 17}, 32, 64, 1, 512, 128},   kClose, 128 * KiB}},
  {14, kAny,      {Shape::Priced10,     {{18, 20, 20}, 32, 64, 1, 768, 512},           kUsual,   1 * MiB}},
  {15, kSmall,    {Shape::Priced15,     {{14, 15, 15, 15, 15}, 128, 128, 2, 0, 32},    kClose,  32 * KiB}},
  {15, kMedium,   {Shape::Priced15,     {{14, 16, 18, 18, 17}, 64, 96, 1, 256, 96},    kClose, 128 * KiB}},
  {15, kAny,      {Shape::Priced10,     {{18, 21, 21}, 48, 96, 1, 512, 384},           kUsual,   1 * MiB}},
  {16, kMedium,   {Shape::Priced15,     {{14, 16, 18, 18, 18}, 128, 160, 2, 0, 32},    kFull,  128 * KiB}},
  {16, kAny,      {Shape::Priced15,     {{14, 18, 21, 21, 20}, 48, 96, 1, 256, 256},   kClose,   1 * MiB}},
  {17, kMedium,   {Shape::Priced30,     {{15, 17, 18, 18, 18}, 128, 200, 1, 128, 32},  kFull,  128 * KiB}},
  {17, kAny,      {Shape::Priced15,     {{14, 19, 22, 21, 21}, 64, 128, 1, 128, 128},  kClose,   2 * MiB}},
  {18, kMedium,   {Shape::Priced30,     {{15, 17, 18, 18, 18}, 128, 200, 2, 128, 32},  kFull,  128 * KiB}},
  {18, kAny,      {Shape::Priced30,     {{16, 20, 22, 22, 21}, 128, 200, 1, 128, 48},  kFull,    2 * MiB}},
  {19, kMedium,   {Shape::Priced30,     {{15, 17, 18, 18, 18}, 256, 512, 4, -128, 32}, kFull,  128 * KiB}},
  {19, kAny,      {Shape::Priced30,     {{16, 20, 22, 22, 22}, 256, 384, 3, -128, 32}, kFull,    2 * MiB}},
};
// clang-format on

constexpr bool areRowsPriceable() {
  for (const Row& row : kRows) {
    if (row.search.effort.enough > Prices::kLongest || row.search.effort.tail > 32) return false;
  }
  return true;
}
static_assert(areRowsPriceable());

// Small tables are quick to clear, and stay in the cache.
constexpr uint32_t kLeastLog = 8;

}  // namespace

bool hasLevel(int level) {
  return level >= kRows[0].level && level <= std::prev(std::end(kRows))->level;
}

Search searchFor(int level, uint64_t size) {
  const auto suits = [&](const Row& row) { return row.level == level && row.upTo >= size; };
  Search search = std::find_if(std::begin(kRows), std::end(kRows), suits)->search;
  const auto bounded = static_cast<uint32_t>(std::clamp<uint64_t>(size, 2, 1 << 30));
  const uint32_t most = std::max(highBit(bounded - 1) + 2, kLeastLog);
  for (uint8_t& log : search.effort.logs) log = static_cast<uint8_t>(std::min<uint32_t>(log, most));
  return search;
}

}  // namespace zmt::encode
