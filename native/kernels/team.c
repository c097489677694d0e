/* A team's counters. No lock is needed: a job stays as it is until all its tasks have ended. */
#include "team.h"

#include <math.h>
#include <stddef.h>

#ifdef _WIN32
#include <windows.h>
static void yield_core(void) { SwitchToThread(); }
static void sleep_briefly(void) { Sleep(1); }
static double now(void) {
    LARGE_INTEGER ticks, rate;
    QueryPerformanceCounter(&ticks), QueryPerformanceFrequency(&rate);
    return (double)ticks.QuadPart / (double)rate.QuadPart;
}
#else
#include <sched.h>
#include <time.h>
static void yield_core(void) { sched_yield(); }
static void sleep_briefly(void) { nanosleep(&(struct timespec){.tv_nsec = 1000000}, NULL); }
static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}
#endif

#ifdef _MSC_VER
#define THREAD_LOCAL __declspec(thread)
#define read_count(count) ReadAcquire(count)
#define write_count(count, value) WriteRelease(count, value)
#define take_from(count, amount) InterlockedExchangeAdd(count, -(amount))
#define spin() YieldProcessor()
#else
#define THREAD_LOCAL _Thread_local
#define read_count(count) __atomic_load_n(count, __ATOMIC_ACQUIRE)
#define write_count(count, value) __atomic_store_n(count, value, __ATOMIC_RELEASE)
#define take_from(count, amount) __atomic_fetch_sub(count, amount, __ATOMIC_ACQ_REL)
#if defined(__x86_64__)
#define spin() __builtin_ia32_pause()
#elif defined(__aarch64__)
#define spin() __asm__ volatile("isb")
#else
#define spin() (void)0
#endif
#endif

/* Spinning outlasts a task, and yielding outlasts the gap between two runs of the network. */
enum { SPINS = 4000, YIELDS = 20000 };

/* In seconds. A stall is remembered for some times its length, and a few are let pass. */
static const double SHORTEST_STALL = 0.001, LONGEST_STALL = 0.01;
static const double STALL_MEMORY = 20, LET_PASS = 0.15;

static THREAD_LOCAL Team *own_team;

/* Waits a moment, more patiently the more `turns` it has waited. Returns the new count. */
static int back_off(int turns) {
    if (turns < SPINS) spin();
    else if (turns < SPINS + YIELDS) yield_core();
    else return sleep_briefly(), turns;
    return turns + 1;
}

static void drain_shares(Team *team, int member) {
    int size = 1 + (int)read_count(&team->helpers);
    for (int step = 0; step < size; step++) {
        int owner = (member + step) % size;
        long *left = &team->shares[owner].left, found, done = 0;
        for (; read_count(left) > 0 && (found = take_from(left, 1)) > 0; done++) {
            team->task(team->job, (int)(team->shares[owner].end - found), member);
        }
        if (done) take_from(&team->unfinished, done);
    }
}

/* A wait that is long, and longer than the leader's own work since `began`, is a stall. The more
 * helpers there are, the more stalls they make up for. */
static void await_helpers(Team *team, double began) {
    double start = now();
    for (int turns = 0; read_count(&team->unfinished);) turns = back_off(turns);
    double end = now(), waited = end - start;
    if (waited > SHORTEST_STALL + 2 * (start - began)) {
        double memory = STALL_MEMORY * fmin(waited, LONGEST_STALL) / (double)team->helpers;
        team->stalls_end = fmax(team->stalls_end, end) + memory;
    }
}

void lead_team(Team *team, int helpers) {
    write_count(&team->helpers, helpers);
    own_team = helpers ? team : NULL;
}

int team_size(void) { return own_team ? 1 + (int)own_team->helpers : 1; }

void help_team(Team *team, int member) {
    for (int turns = 0; member <= read_count(&team->helpers); turns = back_off(turns)) {
        if (read_count(&team->shares[member].left) > 0) {
            drain_shares(team, member);
            turns = 0;
        }
    }
}

void run_tasks(Task *task, const void *job, int count) {
    Team *team = own_team;
    int size = team_size() < count ? team_size() : count;
    double began = size < 2 ? 0 : now();
    if (size < 2 || team->stalls_end > began + LET_PASS) {
        for (int index = 0; index < count; index++) task(job, index, 0);
        return;
    }
    team->task = task;
    team->job = job;
    write_count(&team->unfinished, count);
    for (int member = 0, start = 0; member < size; member++) {
        int end = (int)((long long)count * (member + 1) / size);
        team->shares[member].end = end;
        write_count(&team->shares[member].left, end - start);
        start = end;
    }
    drain_shares(team, 0);
    await_helpers(team, began);
}
