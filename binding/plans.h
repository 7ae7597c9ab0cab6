#pragma once

#include <napi.h>

#include <memory>

#include "pipeline/coders/compress_stage.h"
#include "pipeline/coders/decompress_stage.h"
#include "pipeline/flow/flow.h"

// The stages of a pipeline, from the objects that lib/engine/addon.ts describes. Reading those can
// run JavaScript, so call these before taking the address of any buffer.
namespace zmt::binding {

CompressStage::Plan toCompressPlan(Napi::Object plan, Napi::Value dictionaries);
// All but its `place`.
DecompressStage::Plan toDecompressPlan(Napi::Object plan, Napi::Value dictionaries);
// Each takes undefined for the end that JavaScript serves.
std::unique_ptr<Stage> toSource(Napi::Value source);
std::unique_ptr<Stage> toSink(Napi::Value sink);

// (fd, inode): whether the engine can read and write that descriptor itself.
Napi::Value servesDescriptor(const Napi::CallbackInfo& info);

}  // namespace zmt::binding
