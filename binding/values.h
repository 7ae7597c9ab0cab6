#pragma once

#include <napi.h>

#include <cstdint>
#include <string>

#include "base/bytes.h"
#include "base/fault.h"
#include "base/scheduler.h"

// Conversions between JavaScript's values and the engine's. Each throws on a wrong type or range,
// and none runs JavaScript, which could free memory that an earlier one returned.
namespace zmt::binding {

int32_t toInt(Napi::Value value);
double toNumber(Napi::Value value, double max);
uint64_t toSize(Napi::Value value);
bool toBool(Napi::Value value);
scheduler::Cost toCost(Napi::Value nanoseconds);

// The elements of a typed array of the given type.
Cursor<void> toElements(Napi::Value value, napi_typedarray_type type);

template <typename Element>
Cursor<Element> toCursor(Napi::Value value, napi_typedarray_type type) {
  const auto elements = toElements(value, type);
  return {static_cast<Element*>(elements.data), elements.size};
}

inline Input toInput(Napi::Value value) { return toCursor<const uint8_t>(value, napi_uint8_array); }
inline Output toOutput(Napi::Value value) { return toCursor<uint8_t>(value, napi_uint8_array); }

// From a string, or from the bytes of a name that is not UTF-8.
inline std::string toPath(Napi::Value value) {
  if (value.IsString()) return value.As<Napi::String>();
  const Input bytes = toInput(value);
  return {bytes.data, bytes.data + bytes.size};
}

// Fills the start of a Float64Array: several results for the price of one call.
template <typename... Numbers>
void writeNumbers(Napi::Value target, Numbers... numbers) {
  auto slots = toCursor<double>(target, napi_float64_array);
  if (slots.size < sizeof...(numbers)) throw Napi::RangeError::New(target.Env(), "too few slots");
  ((slots.data[slots.pos++] = static_cast<double>(numbers)), ...);
}

// Undefined, or { fault, reason, detail }.
Napi::Value fromFailure(Napi::Env env, const Failure& failure);

Napi::Error stateError(Napi::Env env, const char* message);

}  // namespace zmt::binding
