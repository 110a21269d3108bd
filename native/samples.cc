// Writes the samples of a Prometheus family. src/export/prometheus/family-text.ts has the contract. In
// JavaScript this took half of a large scrape, and was slow until V8 had compiled it.
#include <charconv>

#include "arguments.h"
#include "exports.h"

namespace hwc {
namespace {

// From here down, JavaScript writes an exponent.
constexpr double kSmallestPlain = 1e-6;
constexpr double kLargestExact = 9'007'199'254'740'991;
// The longest number has 25 characters, and a newline follows it.
constexpr size_t kValueBytes = 26;

// These write at `out`, and return the end of what they wrote.

char* WriteInteger(char* out, uint64_t value) { return std::to_chars(out, out + 20, value).ptr; }

// Returns null for a value that needs more than the 15 digits that a double always holds.
char* WriteDecimal(char* out, double value) {
  const double scale = value < 1e3 ? 1e12 : value < 1e6 ? 1e9 : value < 1e9 ? 1e6 : 1e3;
  const double scaled = std::round(value * scale);
  if (value < kSmallestPlain || value >= 1e12 || scaled / scale != value) return nullptr;
  const uint64_t units = scaled, one = scale;
  char* const point = WriteInteger(out, units / one);
  // A leading 1 keeps the zeros of the fraction, and the point then takes its place.
  char* end = WriteInteger(point, one + units % one);
  *point = '.';
  while (end[-1] == '0') end--;
  return end;
}

// As JavaScript's String would write it.
char* WriteNumber(Napi::Env env, char* out, double value) {
  if (value >= 0 && value <= kLargestExact && value == std::floor(value)) return WriteInteger(out, value);
  if (char* end = WriteDecimal(out, value)) return end;
  const std::string text = Napi::Number::New(env, value).ToString();
  return std::copy(text.begin(), text.end(), out);
}

Napi::Value SampleLines(const Napi::CallbackInfo& call) {
  const auto header = ArrayView<char>(call, 0, napi_uint8_array);
  const std::string name = StringArgument(call, 1);
  const auto labels = ArrayView<char>(call, 2, napi_uint8_array);
  const auto values = ArrayView<double>(call, 3, napi_float64_array);
  const auto into = ArrayView<char>(call, 4, napi_uint8_array);
  const size_t longest = header.size() + labels.size() + values.size() * (name.size() + kValueBytes);
  if (into.size() < longest) return Napi::Number::New(call.Env(), -static_cast<double>(longest));

  char* out = std::copy(header.begin(), header.end(), into.begin());
  const char* start = labels.begin();
  for (const double value : values) {
    const char* end = std::char_traits<char>::find(start, labels.end() - start, '\n');
    if (end == nullptr) RejectArgument(call, 2, "a line for each value");
    if (!std::isnan(value)) {
      out = std::copy(start, end, std::copy(name.begin(), name.end(), out));
      out = WriteNumber(call.Env(), out, value);
      *out++ = '\n';
    }
    start = end + 1;
  }
  return Napi::Number::New(call.Env(), out - into.begin());
}

}  // namespace

void ExportSamples(Napi::Env env, Napi::Object exports) {
  exports["sampleLines"] = Napi::Function::New(env, SampleLines);
}

}  // namespace hwc
