// The benchmark's load.
// - `tasks PARENT CGROUPS TASKS` spreads tasks over PARENT/job<n>.service, and keeps them until stdin ends.
// - `switches CGROUP CGROUP ROUND_TRIPS` prints the nanoseconds that a context switch between the two takes.
#include <fcntl.h>
#include <sched.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <chrono>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <string>
#include <vector>

namespace {

constexpr int kActiveOneIn = 10;
constexpr int kWakeEveryMicroseconds = 200'000;

void Check(bool ok, const char* what) {
  if (ok) return;
  perror(what);
  _exit(1);
}

void Join(const std::string& cgroup, pid_t pid) {
  const int procs = open((cgroup + "/cgroup.procs").c_str(), O_WRONLY);
  Check(procs >= 0 && dprintf(procs, "%d", pid) > 0, cgroup.c_str());
  close(procs);
}

pid_t ForkBound() {
  const pid_t pid = fork();
  Check(pid >= 0, "fork");
  if (pid == 0) prctl(PR_SET_PDEATHSIG, SIGKILL);
  return pid;
}

[[noreturn]] void Live(bool active) {
  prctl(PR_SET_NAME, "hwc-load");
  auto* page = static_cast<char*>(mmap(nullptr, 1, PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
  while (true) {
    if (!active) pause();
    *page = 1;
    madvise(page, 1, MADV_DONTNEED);
    usleep(kWakeEveryMicroseconds);
  }
}

void KeepTasks(const std::string& parent, int cgroups, int tasks) {
  std::vector<pid_t> pids;
  for (int task = 0; task < tasks; task++) {
    // A move waits for all CPUs, so this process moves once for each cgroup, and its children are born there.
    const int per_cgroup = tasks / cgroups;
    if (task % per_cgroup == 0)
      Join(parent + "/job" + std::to_string(task / per_cgroup) + ".service", getpid());
    const pid_t pid = ForkBound();
    if (pid == 0) Live(task % kActiveOneIn == 0);
    pids.push_back(pid);
  }
  for (const pid_t pid : pids) printf("%d ", pid);
  puts("");
  fflush(stdout);
  while (getchar() != EOF) continue;
  for (const pid_t pid : pids) kill(pid, SIGKILL);
  while (wait(nullptr) > 0) continue;
}

void TimeSwitches(const char* ours, const char* theirs, int round_trips) {
  cpu_set_t one_cpu;
  CPU_ZERO(&one_cpu);
  CPU_SET(sched_getcpu(), &one_cpu);
  Check(sched_setaffinity(0, sizeof one_cpu, &one_cpu) == 0, "sched_setaffinity");
  int there[2], back[2];
  Check(pipe(there) == 0 && pipe(back) == 0, "pipe");
  char ball = 0;
  const pid_t partner = ForkBound();
  while (partner == 0) Check(read(there[0], &ball, 1) == 1 && write(back[1], &ball, 1) == 1, "partner");
  Join(ours, getpid());
  Join(theirs, partner);

  const auto start = std::chrono::steady_clock::now();
  for (int trip = 0; trip < round_trips; trip++)
    Check(write(there[1], &ball, 1) == 1 && read(back[0], &ball, 1) == 1, "trip");
  const std::chrono::duration<double, std::nano> took = std::chrono::steady_clock::now() - start;
  printf("%f\n", took.count() / round_trips / 2);
  kill(partner, SIGKILL);
  wait(nullptr);
}

}  // namespace

int main(int argc, char** argv) {
  const std::string mode = argc > 1 ? argv[1] : "";
  if (mode == "tasks" && argc == 5) {
    KeepTasks(argv[2], atoi(argv[3]), atoi(argv[4]));
  } else if (mode == "switches" && argc == 5) {
    TimeSwitches(argv[2], argv[3], atoi(argv[4]));
  } else {
    return 2;
  }
}
