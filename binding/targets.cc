#include "exports.h"

namespace zmt::binding {

void exportTargets(Napi::Env /*env*/, Napi::Object /*exports*/) {}

}  // namespace zmt::binding
