#include "exports.h"

namespace zmt::binding {

void exportTimers(Napi::Env /*env*/, Napi::Object /*exports*/) {}

}  // namespace zmt::binding
