#include "model.h"

// Events in each microsecond. The tests state what follows from these figures on their own.
// clang-format off
static const u32 RATES[SIGNALS][ACTIVITIES] = {
    //                          ordinary  memory-bound  branchy  polling
    [CYCLES] =                 {2000,     2000,         2000,    2000},
    [INSTRUCTIONS] =           {4000,     500,          2000,    100},
    [CACHE_REFERENCES] =       {40,       50,           10},
    [CACHE_MISSES] =           {4,        25,           3},
    [BRANCHES] =               {800,      50,           600},
    [BRANCH_MISSES] =          {8,        1,            60},
    [BUS_CYCLES] =             {100,      100,          100,     100},
    [REFERENCE_CYCLES] =       {1000,     1000,         1000,    1000},
    [L1D_LOADS] =              {1000,     200,          400},
    [L1D_MISSES] =             {20,       80,           12},
    [L1I_MISSES] =             {2,        3,            16},
    [LLC_LOADS] =              {16,       40,           6},
    [LLC_MISSES] =             {2,        24,           3},
    [DTLB_LOADS] =             {1000,     200,          400},
    [DTLB_MISSES] =            {1,        10,           2},
    [ITLB_MISSES] =            {3,        2,            5},
    // A cycle has six slots. Retiring, bad speculation, the front end and the back end share them all.
    [SLOTS] =                  {12000,    12000,        12000},
    [RETIRING] =               {6000,     1200,         3000},
    [HEAVY_OPERATIONS] =       {600,      300,          360},
    [BAD_SPECULATION] =        {1200,     720,          4200},
    [MISPREDICTED_SLOTS] =     {960,      240,          3600},
    [FRONTEND_BOUND] =         {1800,     1080,         3000},
    [BACKEND_BOUND] =          {3000,     9000,         1800},
    [MEMORY_BOUND_SLOTS] =     {1200,     7200,         600},
    // Intel's events give the slots of dropped operations to the front end, not to bad speculation.
    [INTEL_DROPPED] =          {120,      120,          120},
    [INTEL_BAD_SPECULATION] =  {1080,     600,          4080},
    [INTEL_FRONTEND_BOUND] =   {1920,     1200,         3120},
    [INTEL_FETCH_LATENCY] =    {1320,     780,          1920},
    // AMD's events give some of the back end's slots to the core's other thread.
    [AMD_DISPATCHED] =         {7200,     1920,         7200},
    [AMD_SMT_CONTENTION] =     {600,      600,          600},
    [AMD_BACKEND_STALLS] =     {2400,     8400,         1200},
    [AMD_EMPTY_CYCLES] =       {200,      110,          300},
    [AMD_RESTARTS] =           {2,        2,            10},
    [AMD_INCOMPLETE] =         {400,      1400,         300},
    [AMD_LOAD_INCOMPLETE] =    {200,      1200,         150},
};
// clang-format on

u64 count_of(enum signal signal, const struct times* times) {
  u64 thousandths = 0;
  for (int activity = 0; activity < ACTIVITIES; activity++)
    thousandths += times->ns[activity] * RATES[signal][activity];
  return thousandths / NSEC_PER_USEC;
}
