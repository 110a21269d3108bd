// Writes the samples of a Prometheus family. src/export/prometheus/family-text.ts has the contract. In
// JavaScript this took half of a large scrape, and was slow until V8 had compiled it.
#include <charconv>

#include "arguments.h"
#include "exports.h"

namespace hwc {
namespace {

using Bytes = std::vector<uint8_t>;

// From here down, JavaScript writes an exponent.
constexpr double kSmallestPlain = 1e-6;
constexpr double kLargestExact = 9'007'199'254'740'991;

void AppendInteger(std::string& text, uint64_t value) {
  char digits[20];
  text.append(digits, std::to_chars(digits, std::end(digits), value).ptr);
}

// Returns false for a value that needs more than the 15 digits that a double always holds.
bool AppendDecimal(std::string& text, double value) {
  const double scale = value < 1e3 ? 1e12 : value < 1e6 ? 1e9 : value < 1e9 ? 1e6 : 1e3;
  const double scaled = std::round(value * scale);
  if (value < kSmallestPlain || value >= 1e12 || scaled / scale != value) return false;
  const uint64_t units = scaled, one = scale;
  AppendInteger(text, units / one);
  // A leading 1 keeps the zeros of the fraction, and the point then takes its place.
  const size_t point = text.size();
  AppendInteger(text, one + units % one);
  text[point] = '.';
  text.erase(text.find_last_not_of('0') + 1);
  return true;
}

// As JavaScript's String would write it.
void AppendNumber(Napi::Env env, std::string& text, double value) {
  if (value >= 0 && value <= kLargestExact && value == std::floor(value))
    AppendInteger(text, value);
  else if (!AppendDecimal(text, value))
    text += Napi::Number::New(env, value).ToString().Utf8Value();
}

Napi::Value SampleLines(const Napi::CallbackInfo& call) {
  const Bytes header = ArrayArgument<uint8_t>(call, 0, napi_uint8_array);
  const std::string name = StringArgument(call, 1);
  const Bytes labels = ArrayArgument<uint8_t>(call, 2, napi_uint8_array);
  std::string text(header.begin(), header.end());
  const char *start = reinterpret_cast<const char*>(labels.data()), *const last = start + labels.size();
  for (const double value : ArrayArgument<double>(call, 3, napi_float64_array)) {
    const char* end = std::char_traits<char>::find(start, last - start, '\n');
    if (end == nullptr) RejectArgument(call, 2, "a line for each value");
    if (!std::isnan(value)) {
      text.append(name).append(start, end);
      AppendNumber(call.Env(), text, value);
      text += '\n';
    }
    start = end + 1;
  }
  return Napi::Buffer<char>::Copy(call.Env(), text.data(), text.size());
}

}  // namespace

void ExportSamples(Napi::Env env, Napi::Object exports) {
  exports["sampleLines"] = Napi::Function::New(env, SampleLines);
}

}  // namespace hwc
