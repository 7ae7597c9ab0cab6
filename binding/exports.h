#pragma once

#include <napi.h>

#include "contexts/recipe.h"

// lib/engine/addon.ts describes what each of these adds.
namespace zmt::binding {

void exportLimits(Napi::Env env, Napi::Object exports);
void exportDictionary(Napi::Env env, Napi::Object exports);
void exportPipeline(Napi::Env env, Napi::Object exports);
void exportBatches(Napi::Env env, Napi::Object exports);
void exportHasher(Napi::Env env, Napi::Object exports);
void exportTrainer(Napi::Env env, Napi::Object exports);
void exportParameters(Napi::Env env, Napi::Object exports);
void exportBuffers(Napi::Env env, Napi::Object exports);
void exportTargets(Napi::Env env, Napi::Object exports);
void exportFolder(Napi::Env env, Napi::Object exports);

// From an Int32Array of parameters, and undefined or an array of dictionaries. Reading the array
// can run JavaScript, so call this before taking the address of any buffer.
Recipe toRecipe(Napi::Value params, Napi::Value dictionaries);

}  // namespace zmt::binding
