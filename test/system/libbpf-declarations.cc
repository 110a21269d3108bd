// Compiles only if the loader's own declarations agree with libbpf's headers.
#include <bpf/bpf.h>
#include <bpf/btf.h>
#include <bpf/libbpf.h>

namespace ours {
#include "../../native/libbpf/types.h"
}

// A C function cannot be declared with two types.
#include "../../native/libbpf/functions.h"

#define SAME_FIELD(field)                                                                         \
  static_assert(offsetof(ours::bpf_test_run_opts, field) == offsetof(bpf_test_run_opts, field) && \
                sizeof(ours::bpf_test_run_opts::field) == sizeof(bpf_test_run_opts::field))

SAME_FIELD(sz);
SAME_FIELD(ctx_in);
SAME_FIELD(ctx_size_in);
SAME_FIELD(retval);
SAME_FIELD(flags);
SAME_FIELD(cpu);
SAME_FIELD(batch_size);
static_assert(int{ours::LIBBPF_WARN} == int{LIBBPF_WARN});
