/* A team of threads that lives for one solve. team.pxd is its contract.
 *
 * A job is a range of tasks for each member, who takes from the others' ranges once its own is
 * empty. The leader is a member too, and waits only for tasks that have been begun. So a job ends
 * even if no other thread ever runs, as in a forked child.
 */

typedef void (*coneprog_task)(void* context, int task, int member);

#define CONEPROG_MOST_MEMBERS 64

#if defined(CONEPROG_NO_THREADS) || defined(_WIN32) || defined(__EMSCRIPTEN__)

typedef int coneprog_team;
static int coneprog_cores(void) { return 1; }
static coneprog_team* coneprog_enter(int size) { return NULL; }
static void coneprog_leave(coneprog_team* team) {}
static int coneprog_team_size(void) { return 1; }
static int coneprog_share(int count, coneprog_task task, void* context) { return 0; }

#else

#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdlib.h>
#include <unistd.h>

/* Jobs follow each other within microseconds, and waking a sleeper takes tens of them. So a member
 * spins this often, then offers its core this often, about a millisecond, and only then sleeps. */
#define CONEPROG_SPINS 2000
#define CONEPROG_YIELDS 2000
#define CONEPROG_CACHE_LINE 128

typedef struct coneprog_team coneprog_team;

typedef struct {
    _Atomic uint64_t range; /* the next task in the low half, and the end in the high half */
    coneprog_team* team;
    pthread_t thread;
    char padding[CONEPROG_CACHE_LINE];
} coneprog_member;

struct coneprog_team {
    int size, started;
    pid_t process;
    coneprog_team* outer; /* of the solve whose callback began this one */
    coneprog_task task;
    void* context;
    pthread_mutex_t lock;
    pthread_cond_t wake;
    atomic_int sleepers, is_over;
    atomic_uint job;
    char padding[CONEPROG_CACHE_LINE];
    atomic_int unfinished;
    char more_padding[CONEPROG_CACHE_LINE];
    coneprog_member member[];
};

static _Thread_local coneprog_team* coneprog_current;

static int coneprog_cores(void) {
    long cores = sysconf(_SC_NPROCESSORS_ONLN);
    return cores < 1 ? 1 : cores > CONEPROG_MOST_MEMBERS ? CONEPROG_MOST_MEMBERS : (int) cores;
}

static inline void coneprog_wait(int waits) {
    if (waits >= CONEPROG_SPINS) {
        sched_yield();
    } else {
#if defined(__x86_64__)
        __builtin_ia32_pause();
#elif defined(__aarch64__)
        __asm__ volatile("yield");
#endif
    }
}

static void coneprog_work(coneprog_team* team, int own) {
    int done = 0;
    for (int k = 0; k < team->size; k++) {
        _Atomic uint64_t* range = &team->member[(own + k) % team->size].range;
        uint64_t seen = atomic_load(range);
        while ((uint32_t) seen < seen >> 32) {
            /* Others take from the far end, which leaves each member the data in its cache. */
            uint64_t rest = k ? seen - (UINT64_C(1) << 32) : seen + 1;
            if (atomic_compare_exchange_weak(range, &seen, rest)) {
                /* The job cannot end before this task does, so its fields are still this task's. */
                team->task(team->context, (int) (k ? rest >> 32 : (uint32_t) seen), own);
                done++;
                seen = rest;
            }
        }
    }
    if (done) atomic_fetch_sub(&team->unfinished, done);
}

static void* coneprog_serve(void* argument) {
    coneprog_member* self = argument;
    coneprog_team* team = self->team;
    while (1) {
        unsigned job = atomic_load(&team->job);
        if (atomic_load(&team->is_over)) return NULL;
        coneprog_work(team, (int) (self - team->member));
        for (int waits = 0; atomic_load(&team->job) == job; waits++) {
            if (waits < CONEPROG_SPINS + CONEPROG_YIELDS) {
                coneprog_wait(waits);
                continue;
            }
            pthread_mutex_lock(&team->lock);
            atomic_fetch_add(&team->sleepers, 1);
            while (atomic_load(&team->job) == job) pthread_cond_wait(&team->wake, &team->lock);
            atomic_fetch_sub(&team->sleepers, 1);
            pthread_mutex_unlock(&team->lock);
        }
    }
}

static void coneprog_announce(coneprog_team* team) {
    atomic_fetch_add(&team->job, 1);
    /* A forked child has none of the threads, and one of them may have held the lock. */
    if (atomic_load(&team->sleepers) && getpid() == team->process) {
        pthread_mutex_lock(&team->lock);
        pthread_cond_broadcast(&team->wake);
        pthread_mutex_unlock(&team->lock);
    }
}

/* Signals stay with Python's threads. If the system refuses a thread, the others do its share. */
static void coneprog_start(coneprog_team* team) {
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    team->process = getpid();
    for (team->started = 1; team->started < team->size; team->started++) {
        coneprog_member* member = team->member + team->started;
        member->team = team;
        if (pthread_create(&member->thread, NULL, coneprog_serve, member)) break;
    }
    pthread_sigmask(SIG_SETMASK, &before, NULL);
}

static coneprog_team* coneprog_enter(int size) {
    coneprog_team* team = calloc(1, sizeof(coneprog_team) + size * sizeof(coneprog_member));
    if (team) {
        pthread_mutex_init(&team->lock, NULL);
        pthread_cond_init(&team->wake, NULL);
        team->size = size;
        team->outer = coneprog_current;
        coneprog_current = team;
    }
    return team;
}

static void coneprog_leave(coneprog_team* team) {
    if (!team) return;
    coneprog_current = team->outer;
    if (!team->started || getpid() == team->process) {
        atomic_store(&team->is_over, 1);
        coneprog_announce(team);
        for (int k = 1; k < team->started; k++) pthread_join(team->member[k].thread, NULL);
        pthread_cond_destroy(&team->wake);
        pthread_mutex_destroy(&team->lock);
    }
    free(team);
}

static int coneprog_team_size(void) { return coneprog_current ? coneprog_current->size : 1; }

/* Run a job on this thread's team. Returns 0, with nothing done, if there is none. */
static int coneprog_share(int count, coneprog_task task, void* context) {
    coneprog_team* team = coneprog_current;
    if (!team || team->size == 1) return 0;
    if (!team->started) coneprog_start(team);
    coneprog_current = NULL; /* A job within a task runs on that task's thread. */
    team->task = task;
    team->context = context;
    atomic_store(&team->unfinished, count);
    for (int k = 0; k < team->size; k++) {
        uint64_t first = (uint64_t) count * k / team->size;
        uint64_t end = (uint64_t) count * (k + 1) / team->size;
        atomic_store(&team->member[k].range, end << 32 | first);
    }
    coneprog_announce(team);
    coneprog_work(team, 0);
    for (int waits = 0; atomic_load(&team->unfinished); waits += waits < CONEPROG_SPINS) {
        coneprog_wait(waits);
    }
    coneprog_current = team;
    return 1;
}

#endif
