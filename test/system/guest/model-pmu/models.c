// The CPUs that the model can resemble: their events, and what their drivers put in sysfs.
#include "model.h"

#define HARDWARE(name) PERF_TYPE_HARDWARE, PERF_COUNT_HW_##name
#define LOADS(cache) PERF_TYPE_HW_CACHE, PERF_COUNT_HW_CACHE_##cache
#define MISSES(cache) LOADS(cache) | PERF_COUNT_HW_CACHE_RESULT_MISS << 16
#define RAW(config) PERF_TYPE_RAW, config
#define END \
  { .signal = NOTHING }

#define CACHE_AND_BRANCH_EVENTS                                                           \
  {HARDWARE(CACHE_REFERENCES), CACHE_REFERENCES}, {HARDWARE(CACHE_MISSES), CACHE_MISSES}, \
      {HARDWARE(BRANCH_INSTRUCTIONS), BRANCHES}, {                                        \
    HARDWARE(BRANCH_MISSES), BRANCH_MISSES                                                \
  }
#define L1_AND_TLB_EVENTS(placement)                                              \
  {LOADS(L1D), L1D_LOADS, placement}, {MISSES(L1D), L1D_MISSES, placement},       \
      {MISSES(L1I), L1I_MISSES, placement}, {LOADS(DTLB), DTLB_LOADS, placement}, \
      {MISSES(DTLB), DTLB_MISSES, placement}, {                                   \
    MISSES(ITLB), ITLB_MISSES, placement                                          \
  }
#define LLC_EVENTS(placement) \
  {LOADS(LL), LLC_LOADS, placement}, { MISSES(LL), LLC_MISSES, placement }

#define GENERIC_ALIASES(cycles, instructions, references, misses, branches, branch_misses)              \
  TEXT("cpu-cycles", cycles), TEXT("instructions", instructions), TEXT("cache-references", references), \
      TEXT("cache-misses", misses), TEXT("branch-instructions", branches),                              \
      TEXT("branch-misses", branch_misses)
#define X86_FORMAT(event)                                                                         \
  FOLDER("format", TEXT("event", event), TEXT("umask", "config:8-15"), TEXT("edge", "config:18"), \
         TEXT("inv", "config:23"), TEXT("cmask", "config:24-31"))
#define SCALED(file, terms, scale, unit) \
  TEXT(file, terms), TEXT(file ".scale", scale), TEXT(file ".unit", unit)

// RAPL counts in units of 2^-32 J.
#define ENERGY(domain, terms) SCALED("energy-" domain, terms, "2.3283064365386962890625e-10", "Joules")
#define WATTS(watts) (((u64)watts << 32) / MSEC_PER_SEC)
#define POWER_FOLDERS(...) \
  FOLDERS(&CPUMASK_FOLDER, FOLDER("format", TEXT("event", "config:0-7")), FOLDER("events", __VA_ARGS__))
// A memory controller counts cache lines of 64 bytes.
#define MEGABYTES_PER_SECOND(megabytes) (megabytes * 1000 / 64)

static const struct core_event GENERIC_EVENTS[] = {
    {HARDWARE(CPU_CYCLES), CYCLES}, {HARDWARE(INSTRUCTIONS), INSTRUCTIONS},
    CACHE_AND_BRANCH_EVENTS,        L1_AND_TLB_EVENTS(ANY_GENERAL),
    LLC_EVENTS(ANY_GENERAL),        {RAW(0), CYCLES},
    {RAW(1), INSTRUCTIONS},         {RAW(2), CACHE_REFERENCES},
    {RAW(3), CACHE_MISSES},         {RAW(4), BRANCHES},
    {RAW(5), BRANCH_MISSES},        END,
};

// The umask is ignored, so that one signal can be opened as many different events.
static struct core_pmu generic_cores[] = {
    {"cpu",
     FOLDERS(X86_FORMAT("config:0-7"), FOLDER("events", GENERIC_ALIASES("event=0", "event=1", "event=2",
                                                                        "event=3", "event=4", "event=5"))),
     GENERIC_EVENTS, .raw_mask = 0xff},
    {},
};

static const struct core_event ZEN_4_EVENTS[] = {
    {HARDWARE(CPU_CYCLES), CYCLES},
    {HARDWARE(INSTRUCTIONS), INSTRUCTIONS},
    CACHE_AND_BRANCH_EVENTS,
    L1_AND_TLB_EVENTS(ANY_GENERAL),
    {RAW(0x76), CYCLES},
    {RAW(0xc0), INSTRUCTIONS},
    {RAW(0xff60), CACHE_REFERENCES},
    {RAW(0x964), CACHE_MISSES},
    {RAW(0xc2), BRANCHES},
    {RAW(0xc3), BRANCH_MISSES},
    {RAW(0xde43), LLC_LOADS},
    {RAW(0xdc43), LLC_MISSES},
    {RAW(0xc1), RETIRING},
    {RAW(0x1000000c2), HEAVY_OPERATIONS},
    {RAW(0x7aa), AMD_DISPATCHED},
    {RAW(0x1000001a0), FRONTEND_BOUND},
    {RAW(0x1060001a0), AMD_EMPTY_CYCLES},
    {RAW(0x100001ea0), AMD_BACKEND_STALLS},
    {RAW(0x1000060a0), AMD_SMT_CONTENTION},
    {RAW(0x96), AMD_RESTARTS},
    {RAW(0x2d6), AMD_INCOMPLETE},
    {RAW(0xa2d6), AMD_LOAD_INCOMPLETE},
    END,
};

static struct core_pmu zen_4_cores[] = {
    {"cpu",
     FOLDERS(X86_FORMAT("config:0-7,32-35"),
             FOLDER("events", GENERIC_ALIASES("event=0x76", "event=0xc0", "event=0x60,umask=0xff",
                                              "event=0x64,umask=0x09", "event=0xc2", "event=0xc3"))),
     ZEN_4_EVENTS},
    {},
};

// Each of AMD's memory controllers is a PMU of its own, on one socket.
#define UMC(id, socket)                                                                         \
  {                                                                                             \
    "amd_umc_" #id,                                                                             \
        FOLDERS(&CPUMASK_FOLDER,                                                                \
                FOLDER("format", TEXT("event", "config:0-7"), TEXT("rdwrmask", "config:8-9"))), \
        {{0x10a, MEGABYTES_PER_SECOND(320)}, {0x20a, MEGABYTES_PER_SECOND(64)}}, BIT(socket)    \
  }

static struct socket_pmu zen_4_sockets[] = {
    UMC(0, 0),
    UMC(1, 0),
    UMC(2, 1),
    UMC(3, 1),
    {"power", POWER_FOLDERS(ENERGY("pkg", "event=0x02")), {{2, WATTS(50)}}},
    {},
};

#define INTEL_EVENTS                                                                                        \
  {HARDWARE(CPU_CYCLES), CYCLES, FIXED_CYCLES}, {HARDWARE(INSTRUCTIONS), INSTRUCTIONS, FIXED_INSTRUCTIONS}, \
      {HARDWARE(REF_CPU_CYCLES), REFERENCE_CYCLES, ONLY_REFERENCE}, {HARDWARE(BUS_CYCLES), BUS_CYCLES},     \
      CACHE_AND_BRANCH_EVENTS, {RAW(0x3c), CYCLES, FIXED_CYCLES},                                           \
      {RAW(0xc0), INSTRUCTIONS, FIXED_INSTRUCTIONS}, {RAW(0x4f2e), CACHE_REFERENCES},                       \
      {RAW(0x412e), CACHE_MISSES}, {RAW(0xc4), BRANCHES}, {                                                 \
    RAW(0xc5), BRANCH_MISSES                                                                                \
  }
#define INTEL_ALIASES                                                                           \
  GENERIC_ALIASES("event=0x3c", "event=0xc0", "event=0x2e,umask=0x4f", "event=0x2e,umask=0x41", \
                  "event=0xc4", "event=0xc5")

// Golden Cove is the core of Sapphire Rapids, and the large core of Alder Lake.
static const struct core_event GOLDEN_COVE_EVENTS[] = {
    INTEL_EVENTS,
    L1_AND_TLB_EVENTS(FIRST_FOUR),
    LLC_EVENTS(FIRST_FOUR),
    {RAW(0x400), SLOTS, ONLY_SLOTS},
    {RAW(0x8000), RETIRING, IN_SLOTS_GROUP},
    {RAW(0x8100), INTEL_BAD_SPECULATION, IN_SLOTS_GROUP},
    {RAW(0x8200), INTEL_FRONTEND_BOUND, IN_SLOTS_GROUP},
    {RAW(0x8300), BACKEND_BOUND, IN_SLOTS_GROUP},
    {RAW(0x8400), HEAVY_OPERATIONS, IN_SLOTS_GROUP},
    {RAW(0x8500), MISPREDICTED_SLOTS, IN_SLOTS_GROUP},
    {RAW(0x8600), INTEL_FETCH_LATENCY, IN_SLOTS_GROUP},
    {RAW(0x8700), MEMORY_BOUND_SLOTS, IN_SLOTS_GROUP},
    {RAW(0x10ad), INTEL_DROPPED},
    END,
};

#define FRACTION(name, umask) TEXT("topdown-" name, "event=0x00,umask=" #umask)
#define GOLDEN_COVE_ALIASES                                                                          \
  FOLDER("events", INTEL_ALIASES, TEXT("slots", "event=0x00,umask=0x4"), FRACTION("retiring", 0x80), \
         FRACTION("bad-spec", 0x81), FRACTION("fe-bound", 0x82), FRACTION("be-bound", 0x83),         \
         FRACTION("heavy-ops", 0x84), FRACTION("br-mispredict", 0x85), FRACTION("fetch-lat", 0x86),  \
         FRACTION("mem-bound", 0x87))

static struct core_pmu sapphire_rapids_cores[] = {
    {"cpu", FOLDERS(X86_FORMAT("config:0-7"), GOLDEN_COVE_ALIASES), GOLDEN_COVE_EVENTS},
    {},
};

#define CAS_COUNT(direction, umask) \
  SCALED("cas_count_" direction, "event=0x05,umask=" #umask, "6.103515625e-5", "MiB")
#define IMC(id)                                                                       \
  {                                                                                   \
    "uncore_imc_" #id,                                                                \
        FOLDERS(&CPUMASK_FOLDER, X86_FORMAT("config:0-7"),                            \
                FOLDER("events", CAS_COUNT("read", 0xcf), CAS_COUNT("write", 0xf0))), \
    {                                                                                 \
      {0xcf05, MEGABYTES_PER_SECOND(320)}, { 0xf005, MEGABYTES_PER_SECOND(64) }       \
    }                                                                                 \
  }

static struct socket_pmu sapphire_rapids_sockets[] = {
    IMC(0),
    IMC(1),
    {"power",
     POWER_FOLDERS(ENERGY("pkg", "event=0x02"), ENERGY("ram", "event=0x03")),
     {{2, WATTS(50)}, {3, WATTS(8)}}},
    {},
};

// Gracemont, the small core, counts top-down slots with ordinary events.
static const struct core_event GRACEMONT_EVENTS[] = {
    INTEL_EVENTS,
    L1_AND_TLB_EVENTS(ANY_GENERAL),
    LLC_EVENTS(ANY_GENERAL),
    {RAW(0xc2), RETIRING},
    {RAW(0x73), BAD_SPECULATION},
    {RAW(0x71), FRONTEND_BOUND},
    {RAW(0x74), BACKEND_BOUND},
    END,
};

static struct core_pmu alder_lake_cores[] = {
    {"cpu_core", FOLDERS(FOLDER(NULL, TEXT("cpus", "0")), X86_FORMAT("config:0-7"), GOLDEN_COVE_ALIASES),
     GOLDEN_COVE_EVENTS, .cpus = BIT(0)},
    {"cpu_atom",
     FOLDERS(FOLDER(NULL, TEXT("cpus", "1")), X86_FORMAT("config:0-7"),
             FOLDER("events", INTEL_ALIASES, TEXT("topdown-retiring", "event=0xc2"),
                    TEXT("topdown-bad-spec", "event=0x73"), TEXT("topdown-fe-bound", "event=0x71"),
                    TEXT("topdown-be-bound", "event=0x74"))),
     GRACEMONT_EVENTS, .cpus = BIT(1), .fewer_counters = 2},
    {},
};

static struct socket_pmu no_sockets[] = {{}};

static const struct model MODELS[] = {
    {"generic", 6, generic_cores, no_sockets},
    {"zen4", 6, zen_4_cores, zen_4_sockets},
    {"sapphire-rapids", 8, sapphire_rapids_cores, sapphire_rapids_sockets},
    {"alder-lake", 8, alder_lake_cores, no_sockets},
};

const struct model* find_model(const char* name) {
  for (int at = 0; at < ARRAY_SIZE(MODELS); at++)
    if (!strcmp(MODELS[at].name, name)) return &MODELS[at];
  return NULL;
}
