{
  "variables": {
    "werror%": "<!(node -p \"process.env.HWC_WERROR ?? 0\")",
    # The flag that links libbpf, or nothing where there is none. scripts/node-gyp.js sets it.
    "link_libbpf%": "",
  },
  "target_defaults": {
    "include_dirs": ["<!(node -p \"require('node-addon-api').include_dir\")"],
    "defines": ["NAPI_VERSION=8", "NAPI_CPP_EXCEPTIONS", "NODE_ADDON_API_CPP_EXCEPTIONS_ALL"],
    "cflags!": ["-fno-exceptions"],
    "cflags_cc!": ["-fno-exceptions"],
    "cflags": ["-Wall", "-Wextra", "-fvisibility=hidden"],
    "conditions": [["werror==1", {"cflags": ["-Werror"]}]],
  },
  "targets": [
    {
      "target_name": "hwc",
      "sources": ["<!@(ls native/*.cc)"],
    },
  ],
  "conditions": [
    ["link_libbpf!=''", {
      "targets": [
        {
          "target_name": "hwc_bpf",
          "sources": ["native/bpf/loader.cc"],
          "libraries": ["<(link_libbpf)"],
        },
      ],
    }],
  ],
}
