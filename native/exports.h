#pragma once

#include <napi.h>

// Each source file adds its functions to the addon. src/engine/kernel/kernel.ts has their contracts.
namespace hwc {

void ExportCounters(Napi::Env env, Napi::Object exports);
void ExportLauncher(Napi::Env env, Napi::Object exports);
void ExportLibpfm(Napi::Env env, Napi::Object exports);
void ExportSamples(Napi::Env env, Napi::Object exports);
void ExportSystem(Napi::Env env, Napi::Object exports);
void ExportWorkloads(Napi::Env env, Napi::Object exports);

}  // namespace hwc
