/* Threads that share the tasks of one layer, so that one position is evaluated on many cores.
 *
 * Member 0, the leader, runs the network. The others wait in `help_team`. Each member begins with
 * its own run of tasks, whose data it is likely to have in its cache. It then takes what the others
 * have not begun, so a slow core, or a helper that never comes, holds nobody up. A helper that
 * loses its core in the middle of a task does, so on a busy machine the leader mostly works alone.
 */
#ifndef KOSUMI_TEAM_H
#define KOSUMI_TEAM_H

enum { MAX_TEAM = 64 };

typedef void Task(const void *job, int index, int member);

/* Zeros make a team with no helpers. The padding keeps each count in a cache line of its own. */
typedef struct {
    long helpers;
    Task *task;
    const void *job;
    double stalls_end; /* when the leader's waits for helpers that lost their cores are forgotten */
    char padding[128];
    long unfinished;
    struct {
        char padding[128];
        long left; /* Its tasks run from `end - left` up to `end`. */
        long end;
    } shares[MAX_TEAM];
} Team;

/* The calling thread's layers are shared with so many helpers from now on. A helper that this
 * dismisses must have returned before the next layer runs. */
void lead_team(Team *team, int helpers);

/* Counts the calling thread and its helpers. */
int team_size(void);

/* Returns once `member` is dismissed. */
void help_team(Team *team, int member);

/* Runs tasks 0 to `count - 1` on the calling thread's team, and returns when all have ended. */
void run_tasks(Task *task, const void *job, int count);

#endif
