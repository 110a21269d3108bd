#include "exports.h"

static Napi::Object Initialize(Napi::Env env, Napi::Object exports) {
  hwc::ExportCounters(env, exports);
  hwc::ExportLauncher(env, exports);
  hwc::ExportLibpfm(env, exports);
  hwc::ExportSamples(env, exports);
  hwc::ExportSystem(env, exports);
  hwc::ExportWorkloads(env, exports);
  return exports;
}

NODE_API_MODULE(hwc, Initialize)
