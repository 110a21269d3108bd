#include "model.h"

// Events in each microsecond. model-pmu.ts gives the same figures to the tests.
// clang-format off
static const u32 RATES[SIGNALS][ACTIVITIES] = {
    //                    ordinary  memory-bound  branchy  polling
    [CYCLES] =           {2000,     2000,         2000,    2000},
    [INSTRUCTIONS] =     {4000,     500,          2000,    100},
    [CACHE_REFERENCES] = {40,       50,           10},
    [CACHE_MISSES] =     {4,        25,           3},
    [BRANCHES] =         {800,      50,           600},
    [BRANCH_MISSES] =    {8,        1,            60},
};
// clang-format on

u64 count_of(enum signal signal, const struct times* times) {
  u64 thousandths = 0;
  for (int activity = 0; activity < ACTIVITIES; activity++)
    thousandths += times->ns[activity] * RATES[signal][activity];
  return thousandths / NSEC_PER_USEC;
}
