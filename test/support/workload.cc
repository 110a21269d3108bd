// Does known amounts of work for the tests. It reads one request a line and answers "ok" when that is done.
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/timerfd.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include <algorithm>
#include <vector>

namespace {

std::vector<pid_t> idle_children;

void Check(bool succeeded, const char* what) {
  if (succeeded) return;
  perror(what);
  _exit(1);
}

// In batches, so that memory use stays small however many pages are asked for.
void Touch(uint64_t pages) {
  const size_t page_size = sysconf(_SC_PAGESIZE);
  while (pages > 0) {
    const uint64_t batch = std::min<uint64_t>(pages, 4096);
    const size_t size = batch * page_size;
    void* memory = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    Check(memory != MAP_FAILED, "mmap");
    madvise(memory, size, MADV_NOHUGEPAGE);  // Fails only where there are no huge pages.
    for (size_t offset = 0; offset < size; offset += page_size)
      static_cast<volatile char*>(memory)[offset] = 1;
    munmap(memory, size);
    pages -= batch;
  }
}

pthread_t StartThread(void* (*body)(void*), void* argument) {
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, 256 * 1024);
  pthread_t thread;
  Check(pthread_create(&thread, &attributes, body, argument) == 0, "pthread_create");
  pthread_attr_destroy(&attributes);
  return thread;
}

void TouchInThread(uint64_t pages) {
  const auto body = [](void* count) -> void* {
    Touch(*static_cast<uint64_t*>(count));
    return nullptr;
  };
  pthread_join(StartThread(body, &pages), nullptr);
}

void ExecInThread(char** argv) {
  const auto body = [](void* arguments) -> void* {
    char** argv = static_cast<char**>(arguments);
    Check(execv(argv[0], argv) == 0, "execv");
    return nullptr;
  };
  pthread_join(StartThread(body, argv), nullptr);
}

void Execute(uint64_t instructions) {
#if defined(__aarch64__)
  // The arm64 guest counts these like any others, and runs them for next to nothing.
  if (uint64_t blocks = instructions / 500)
    asm volatile("1: .rept 498; nop; .endr; subs %0, %0, #1; b.ne 1b" : "+r"(blocks) : : "cc");
  instructions %= 500;
#endif
  uint64_t rounds = instructions / 2;
  if (rounds == 0) return;
#if defined(__x86_64__)
  asm volatile("1: dec %0; jnz 1b" : "+r"(rounds) : : "cc");
#elif defined(__aarch64__)
  asm volatile("1: subs %0, %0, #1; b.ne 1b" : "+r"(rounds) : : "cc");
#else
#error "no loop of known length for this architecture"
#endif
}

void SpinUntilRequest() {
  pollfd input = {STDIN_FILENO, POLLIN, 0};
  while (poll(&input, 1, 0) == 0) Execute(2'000'000);
}

uint64_t NowNs() {
  timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * 1'000'000'000ull + now.tv_nsec;
}

timespec FromNs(uint64_t ns) { return {time_t(ns / 1'000'000'000), long(ns % 1'000'000'000)}; }

// Takes "PERIOD OFFSET BURST DURATION" in microseconds. The kernel's tick falls on multiples of its length on
// the same clock, so the offset is one against the tick. With no duration it ends at the next request.
void RunPeriodically(const char* arguments) {
  unsigned long period, offset, burst, duration;
  Check(sscanf(arguments, "%lu %lu %lu %lu", &period, &offset, &burst, &duration) == 4 && period, "periodic");
  const uint64_t first = (NowNs() / 1000 / period + 1) * period + offset;
  const itimerspec schedule = {FromNs(period * 1000), FromNs(first * 1000)};
  // Unlike a sleep, a timerfd has no slack.
  const int timer = timerfd_create(CLOCK_MONOTONIC, 0);
  Check(timerfd_settime(timer, TFD_TIMER_ABSTIME, &schedule, nullptr) == 0, "timerfd_settime");
  pollfd waits[] = {{timer, POLLIN, 0}, {duration ? -1 : STDIN_FILENO, POLLIN, 0}};
  for (uint64_t periods = 0, expired; !duration || periods * period < duration; periods += expired) {
    Check(poll(waits, 2, -1) > 0, "poll");
    if (waits[1].revents) break;
    Check(read(timer, &expired, sizeof expired) == sizeof expired, "read");
    // With exact timers an instruction takes a nanosecond, and an emulator runs these for next to nothing.
    for (uint64_t halves = 0; halves < burst * 2; halves++) asm volatile(".rept 496; nop; .endr");
  }
  close(timer);
}

// Works for about a millisecond and sleeps for about 18, until the next request. It never asks for its CPU
// time, which would make the kernel apply a quota then, and not as the task goes to sleep.
void RunInBursts() {
  pollfd request = {STDIN_FILENO, POLLIN, 0};
  while (poll(&request, 1, 9 + rand() % 19) == 0) {
    for (const uint64_t end = NowNs() + 500'000 + rand() % 1'000'000; NowNs() < end;) continue;
  }
}

long Preemptions() {
  rusage usage;
  getrusage(RUSAGE_THREAD, &usage);
  return usage.ru_nivcsw;
}

// Spins for this long, and gives the nanoseconds for which each preemption kept it from the CPU.
std::vector<uint64_t> TimeWaits(uint64_t milliseconds) {
  std::vector<uint64_t> waits;
  // A preemption falls between two counts, and so between the time before the first and that after the
  // second.
  uint64_t before_count = NowNs();
  long known = Preemptions();
  uint64_t after_count = NowNs();
  for (const uint64_t end = after_count + milliseconds * 1'000'000; after_count < end;) {
    const long count = Preemptions();
    const uint64_t now = NowNs();
    if (count != known) waits.push_back(now - before_count);
    known = count;
    before_count = after_count;
    after_count = now;
  }
  return waits;
}

// Passes a byte back and forth with a child for this long. The child stays, and its pid is returned.
pid_t PingPong(uint64_t milliseconds) {
  static int there[2], back[2];
  static pid_t partner;
  char byte = 0;
  if (partner == 0) {
    Check(pipe(there) == 0 && pipe(back) == 0, "pipe");
    partner = fork();
    Check(partner >= 0, "fork");
    if (partner == 0) {
      close(there[1]);
      while (read(there[0], &byte, 1) == 1 && write(back[1], &byte, 1) == 1) continue;
      _exit(0);
    }
    idle_children.push_back(partner);
  }
  for (const uint64_t end = NowNs() + milliseconds * 1'000'000; NowNs() < end;) {
    for (int round = 0; round < 100; round++)
      Check(write(there[1], &byte, 1) == 1 && read(back[0], &byte, 1) == 1, "ping-pong");
  }
  return partner;
}

void SetModelPhases(const char* phases) {
  const int file = open("/proc/model-pmu/phases", O_WRONLY);
  Check(file >= 0 && write(file, phases, strlen(phases)) > 0, "/proc/model-pmu/phases");
  close(file);
}

void Rename(const char* hex) {
  unsigned char name[16] = {};
  for (size_t i = 0; i < sizeof name - 1 && 2 * i < strlen(hex); i++) sscanf(hex + 2 * i, "%2hhx", &name[i]);
  Check(prctl(PR_SET_NAME, name) == 0, "prctl");
}

void Pin(uint64_t cpu) {
  cpu_set_t cpus;
  CPU_ZERO(&cpus);
  CPU_SET(cpu, &cpus);
  Check(sched_setaffinity(0, sizeof cpus, &cpus) == 0, "sched_setaffinity");
}

pid_t Fork() {
  const pid_t pid = fork();
  Check(pid >= 0, "fork");
  return pid;
}

void ForkShortLived(uint64_t children, uint64_t pages) {
  while (children-- > 0) {
    const pid_t pid = Fork();
    if (pid == 0) {
      Touch(pages);
      _exit(0);
    }
    waitpid(pid, nullptr, 0);
  }
}

[[noreturn]] void* Idle(void*) {
  for (;;) pause();
}

[[noreturn]] void* WorkUnderMutex(void*) {
  static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
  for (;; usleep(100)) {
    pthread_mutex_lock(&mutex);
    for (int i = 0; i < 2000000; i++) asm volatile("");
    pthread_mutex_unlock(&mutex);
  }
}

[[noreturn]] void* Busy(void*) {
  for (;;) Execute(2'000'000);
}

pid_t SpawnIdleChild() {
  const pid_t parent = getpid();
  const pid_t pid = Fork();
  if (pid == 0) {
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (getppid() != parent) _exit(0);
    Idle(nullptr);
  }
  idle_children.push_back(pid);
  return pid;
}

// The parent of a vfork is uninterruptible until its child ends.
void Hang() {
  if (vfork() != 0) return;
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  Idle(nullptr);
}

}  // namespace

int main(int, char** argv) {
  // Unbuffered, so that poll() sees every request that is waiting.
  setvbuf(stdin, nullptr, _IONBF, 0);
  setvbuf(stdout, nullptr, _IOLBF, 0);
  puts("ok");

  for (char line[256]; fgets(line, sizeof line, stdin);) {
    char verb[32] = "", argument[128] = "";
    unsigned long second = 0;
    sscanf(line, "%31s %127s %lu", verb, argument, &second);
    const uint64_t count = strtoull(argument, nullptr, 10);
    const char* arguments = line + strlen(verb);
    const auto is = [&](const char* name) { return strcmp(verb, name) == 0; };

    if (is("exit")) break;
    if (is("exec")) Check(execv(argv[0], argv) == 0, "execv");
    if (is("exec-in-thread")) ExecInThread(argv);
    // Stays in the buffer until the line ends.
    fputs("ok", stdout);
    if (is("touch")) {
      Touch(count);
    } else if (is("touch-in-thread")) {
      TouchInThread(count);
    } else if (is("execute")) {
      Execute(count);
    } else if (is("getpgid")) {
      for (uint64_t i = 0; i < count; i++) getpgid(0);
    } else if (is("rename")) {
      Rename(argument);
    } else if (is("periodic")) {
      RunPeriodically(arguments);
    } else if (is("phases")) {
      SetModelPhases(arguments);
    } else if (is("ping-pong")) {
      printf(" %d", PingPong(count));
    } else if (is("time-waits")) {
      for (const unsigned long long wait : TimeWaits(count)) printf(" %llu", wait);
    } else if (is("pin")) {
      Pin(count);
    } else if (is("fork")) {
      ForkShortLived(count, second);
    } else if (is("idle-children")) {
      for (uint64_t i = 0; i < count; i++) printf(" %d", SpawnIdleChild());
    } else if (is("busy-threads")) {
      for (uint64_t i = 0; i < count; i++) StartThread(Busy, nullptr);
    } else if (is("locking-threads")) {
      for (uint64_t i = 0; i < count; i++) StartThread(WorkUnderMutex, nullptr);
    } else if (is("idle-threads")) {
      for (uint64_t i = 0; i < count; i++) StartThread(Idle, nullptr);
    } else {
      Check(is("spin") || is("bursts") || is("start-periodic") || is("rest") || is("hang"),
            "unknown request");
    }
    putchar('\n');
    if (is("spin")) SpinUntilRequest();
    if (is("hang")) Hang();
    if (is("bursts")) RunInBursts();
    if (is("start-periodic")) RunPeriodically(arguments);
  }

  for (const pid_t pid : idle_children) kill(pid, SIGKILL);
  for (const pid_t pid : idle_children) waitpid(pid, nullptr, 0);
}
