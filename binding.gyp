{
  "variables": {
    "werror%": "<!(node -p \"process.env.HWC_WERROR ?? 0\")",
    "bpf%": "<!(node scripts/bpf-toolchain.js)",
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
    ["bpf==1", {
      "targets": [
        {
          "target_name": "hwc_bpf",
          "sources": ["native/bpf/loader.cc"],
          "libraries": ["-lbpf"],
        },
        {
          "target_name": "bpf_programs",
          "type": "none",
          "sources": ["native/bpf/account.bpf.c", "native/bpf/profile.bpf.c"],
          "rules": [
            {
              "rule_name": "bpf",
              "extension": "c",
              "inputs": ["<!@(ls native/bpf/*.h)"],
              "outputs": ["<(PRODUCT_DIR)/<(RULE_INPUT_ROOT).o"],
              "action": [
                "clang", "-target", "bpf", "-O2", "-g", "-Wall",
                "<!(node -p \"process.env.HWC_WERROR ? '-Werror' : '-Wno-error'\")",
                # Debian keeps asm/types.h in a folder that clang searches only for the host's own target.
                "-idirafter", "/usr/include/<!(g++ -print-multiarch)",
                "-c", "<(RULE_INPUT_PATH)", "-o", "<@(_outputs)",
              ],
            },
          ],
        },
      ],
    }],
  ],
}
