// Reads a CPU's perf events when its owner changes, as often as --overhead.max allows.
#pragma once

#include "charges.h"
#include "read_counter.h"

#define ENOENT 2
// A slice's clock and its counters are read up to this long apart.
#define READ_SKEW_NS 20000
// Reads get four fifths of their share as time passes, and can save up a second of it. So a short burst of
// switches is measured whole, and no ten seconds take more than the share.
#define SAVED_UP_NS 1000000000ULL
// While the budget is short, reads resume about this often.
#define MEAN_PAUSE_NS 20000000ULL
// A read that seems longer was held up by the hypervisor. One such delay would stop reads for seconds.
#define LONGEST_READ_NS 50000ULL

struct {
  __uint(type, BPF_MAP_TYPE_PERF_EVENT_ARRAY);
  __uint(max_entries, 1);
  __uint(key_size, sizeof(__u32));
  __uint(value_size, sizeof(__u32));
} counters SEC(".maps");

// For each CPU, a bit for each counter that is disabled in the coming turn. Only a kernel that gives no times
// needs to be told.
struct {
  __uint(type, BPF_MAP_TYPE_ARRAY);
  __uint(max_entries, 1);
  __type(key, __u32);
  __type(value, __u64);
} disabled_counters SEC(".maps");

static __always_inline __u32 counter_count(void) {
  return settings.untimed_counters + settings.timed_counters;
}

// Where counts go: to an entry of the CPU's cache, by its index, or to one of these.
enum destination { TO_IDLE = CACHED_CHARGES, TO_SKIPPED, TO_NOWHERE };

static __always_inline __u64* words_at(const struct cpu_state* cpu, __u32 destination) {
  if (destination < CACHED_CHARGES) {
    struct cached_charge* cached = cache_entry(cpu->id, destination);
    if (!cached) return 0;
    // Clang would otherwise add the offset before the check, which the verifier refuses.
    barrier_var(cached);
    return cached->charge.words;
  }
  struct cpu_report* report = destination == TO_NOWHERE ? 0 : report_of(cpu);
  if (!report) return 0;
  barrier_var(report);
  return destination == TO_IDLE ? sum_of(report, IDLE_SUM) : sum_of(report, SKIPPED_SUM);
}

static __always_inline void add_timed(__u64* of_counter, const struct bpf_perf_event_value* delta,
                                      __u64 turn_ns, __u64 instructions) {
  const int was_disabled = delta->enabled == 0 || delta->enabled + READ_SKEW_NS < turn_ns;
  const __u64 wanted = was_disabled ? turn_ns : delta->enabled;
  const __u64 share = delta->running < wanted ? (delta->running << SHARE_BITS) / wanted : 1 << SHARE_BITS;
  of_counter[COUNT] += delta->counter;
  of_counter[WANTED_NS] += wanted;
  of_counter[RUNNING_NS] += delta->running;
  of_counter[INSTRUCTIONS_WHILE_RUNNING] += instructions * share >> SHARE_BITS;
}

// Adds what a counter has counted since its previous read, which was `elapsed_ns` ago. The function is global
// so that the verifier checks it once. Inlined for 64 counters, it is too much for that of Linux 6.1.
__noinline int add_counter(__u32 cpu_id, __u32 destination, __u64 counter, __u64 elapsed_ns) {
  struct cpu_state* cpu = state_of(cpu_id);
  if (!cpu || counter >= counter_count()) return 0;
  const __u64 untimed = settings.untimed_counters;
  if (counter == untimed) cpu->instructions = 0;
  struct bpf_perf_event_value delta;
  const struct bpf_perf_event_value previous = cpu->previous[counter];
  const __u64 running_ns = previous.running + (cpu->disabled >> counter & 1 ? 0 : elapsed_ns);
  const long error =
      read_counter(&counters, cpu_id * counter_count() + counter, &delta, settings.reads_times, running_ns);
  // A counter that this kind of CPU lacks is no failure.
  if (error && error != -ENOENT) cpu->unread |= 1ULL << counter;
  if (error) return 0;
  cpu->previous[counter] = delta;
  delta.counter -= previous.counter;
  delta.enabled -= previous.enabled;
  delta.running -= previous.running;
  if (counter == untimed && settings.instructions_first) cpu->instructions = delta.counter;

  __u64* words = words_at(cpu, destination);
  __u64 word = FIXED_WORDS + (counter < untimed ? counter : untimed + (counter - untimed) * TIMED_WORDS);
  // The verifier must see the bounds checked on the very value that is used.
  barrier_var(word);
  if (!words) return 0;
  if (counter < untimed) {
    if (word < words_in_use()) words[word] += delta.counter;
  } else if (word <= words_in_use() - TIMED_WORDS) {
    add_timed(&words[word], &delta, cpu->takes_turns ? elapsed_ns : 0, cpu->instructions);
  }
  return 0;
}

static __always_inline __s64 budget_for(__u64 ns) { return ns * settings.read_share >> SHARE_BITS; }

static __always_inline void refill_budget(struct cpu_state* cpu, __u64 elapsed_ns) {
  const __s64 most = budget_for(SAVED_UP_NS);
  cpu->read_budget_ns += budget_for((elapsed_ns < 10 * SAVED_UP_NS ? elapsed_ns : 10 * SAVED_UP_NS) * 4 / 5);
  if (cpu->read_budget_ns > most) cpu->read_budget_ns = most;
}

// Whether a slice is measured is settled before it begins, so its length has no say. The pause is of random
// length, so that it cannot keep step with periodic work.
static __always_inline void spend_budget(struct cpu_state* cpu, __u64 now_ns, __u64 cost_ns) {
  const __s64 before = cpu->read_budget_ns;
  cpu->read_budget_ns -= cost_ns;
  if (cpu->skipped_since_ns && before < cpu->resume_budget_ns) {
    cpu->skipped_since_ns = now_ns;
  } else if (!cpu->skipped_since_ns && cpu->read_budget_ns < 0) {
    cpu->skipped_since_ns = now_ns;
    cpu->resume_budget_ns = budget_for(random_below(cpu, 2 * MEAN_PAUSE_NS));
  } else {
    cpu->skipped_since_ns = 0;
  }
}

// Adds what the counters have counted since the owner last changed. `words` are those of `destination`.
static __always_inline void add_counters(__u64* words, __u32 destination, struct cpu_state* cpu,
                                         struct cpu_report* report, __u64 now_ns, int must_read) {
  for (__u32 counter = 0; counter < settings.untimed_counters; counter++)
    add_counter(cpu->id, destination, counter, 0);
  if (settings.timed_counters == 0) return;

  __u64 elapsed_ns = now_ns - cpu->owner_since_ns;
  const __u64 own_ns = elapsed_ns > cpu->latest_reads_ns ? elapsed_ns - cpu->latest_reads_ns : 0;
  cpu->owner_since_ns = now_ns;
  cpu->latest_reads_ns = 0;
  refill_budget(cpu, elapsed_ns);
  if (cpu->skipped_since_ns) {
    words[SKIPPED_NS] += own_ns;
    if (!must_read && cpu->read_budget_ns < cpu->resume_budget_ns) return;
    destination = TO_SKIPPED;
    elapsed_ns = now_ns - cpu->skipped_since_ns;
  } else {
    words[MEASURED_NS] += own_ns;
  }
  const __u64 before_ns = bpf_ktime_get_ns();
  for (__u32 counter = settings.untimed_counters; counter < counter_count(); counter++)
    add_counter(cpu->id, destination, counter, elapsed_ns);
  cpu->latest_reads_ns = bpf_ktime_get_ns() - before_ns;
  const __u64 longest_ns = LONGEST_READ_NS * settings.timed_counters;
  const __u64 cost_ns = cpu->latest_reads_ns < longest_ns ? cpu->latest_reads_ns : longest_ns;
  report->reads_ns += cost_ns;
  if (settings.read_share) spend_budget(cpu, now_ns, cost_ns);
}

static __always_inline void begin_turn(struct cpu_state* cpu, int takes_turns) {
  const __u32 id = cpu->id;
  const __u64* disabled = bpf_map_lookup_elem(&disabled_counters, &id);
  cpu->disabled = disabled ? *disabled : 0;
  cpu->takes_turns = takes_turns;
}

// With these the exporter needs no read of its own, which would interrupt the CPU again for each group.
static __always_inline void report_counters(struct cpu_report* report, const struct cpu_state* cpu) {
  struct bpf_perf_event_value* values = (void*)sum_of(report, CPU_SUMS);
  for (__u32 counter = 0; counter < counter_count(); counter++) values[counter] = cpu->previous[counter];
}
