#pragma once

#include <napi.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <string>
#include <vector>

// Conversions at the JavaScript boundary. A wrong argument throws a TypeError.
namespace hwc {

[[noreturn]] inline void RejectArgument(const Napi::CallbackInfo& call, size_t index, const char* wanted) {
  throw Napi::TypeError::New(call.Env(), "argument " + std::to_string(index + 1) + " must be " + wanted);
}

inline int32_t IntegerArgument(const Napi::CallbackInfo& call, size_t index) {
  const double value = call[index].IsNumber() ? call[index].As<Napi::Number>().DoubleValue() : NAN;
  if (!(value >= INT32_MIN && value <= INT32_MAX) || value != std::trunc(value)) {
    RejectArgument(call, index, "a 32-bit integer");
  }
  return static_cast<int32_t>(value);
}

inline std::string StringArgument(const Napi::CallbackInfo& call, size_t index) {
  if (!call[index].IsString()) RejectArgument(call, index, "a string");
  std::string text = call[index].As<Napi::String>();
  if (text.find('\0') != std::string::npos) RejectArgument(call, index, "a string without NUL");
  return text;
}

template <typename T>
struct Span {
  T* data;
  size_t length;
  T* begin() const { return data; }
  T* end() const { return data + length; }
  size_t size() const { return length; }
};

// The array's own memory, which is valid only until JavaScript runs again.
template <typename T>
Span<T> ArrayView(const Napi::CallbackInfo& call, size_t index, napi_typedarray_type type) {
  if (!call[index].IsTypedArray() || call[index].As<Napi::TypedArray>().TypedArrayType() != type) {
    RejectArgument(call, index, "a typed array of the right kind");
  }
  auto array = call[index].As<Napi::TypedArrayOf<T>>();
  return {array.Data(), array.ElementLength()};
}

// A copy, which stays valid on another thread whatever JavaScript does to the array.
template <typename T>
std::vector<T> ArrayArgument(const Napi::CallbackInfo& call, size_t index, napi_typedarray_type type) {
  const Span<T> view = ArrayView<T>(call, index, type);
  return {view.begin(), view.end()};
}

template <typename T>
Napi::TypedArrayOf<T> ToTypedArray(Napi::Env env, const std::vector<T>& values) {
  auto array = Napi::TypedArrayOf<T>::New(env, values.size());
  std::copy(values.begin(), values.end(), array.Data());
  return array;
}

}  // namespace hwc
