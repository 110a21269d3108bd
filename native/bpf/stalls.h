// Tells a task that is blocked against its will from one that sleeps.
#pragma once

#include "owner.h"

// In the order of their words, which follow WAIT_NS.
enum stall { NO_STALL, IO_STALL, MEMORY_STALL, KERNEL_STALL };

#define FLAG_OF(task, flag, access)       \
  (bpf_core_field_exists((task)->flag) && \
   (access == DIRECT ? BPF_CORE_READ_BITFIELD(task, flag) : BPF_CORE_READ_BITFIELD_PROBED(task, flag)))

// 0 for a task that is runnable.
static __always_inline long run_state_of(struct task_struct* task, enum access access) {
  const struct task_struct___before_5_14* older = (void*)task;
  return bpf_core_field_exists(task->__state) ? FIELD(task, __state, access) : FIELD(older, state, access);
}

// For a task that has given up the CPU. The load counts uninterruptible tasks, unless they are idle or
// frozen.
static __always_inline enum stall stall_of(struct task_struct* task, enum access access) {
  if (run_state_of(task, access) == 0) return NO_STALL;
  if (FLAG_OF(task, in_memstall, access)) return MEMORY_STALL;
  if (FLAG_OF(task, in_iowait, access)) return IO_STALL;
  return FLAG_OF(task, sched_contributes_to_load, access) ? KERNEL_STALL : NO_STALL;
}

// The mask shows the verifier that the word is within a charge.
static __always_inline __u32 word_of(enum stall stall) { return WAIT_NS + (stall & 3); }
