#include "util/worker.h"

#include <signal.h>
#include <stdbool.h>
#include <sys/eventfd.h>
#include <sys/resource.h>

enum {
    LOW_PRIORITY_NICENESS = 10, /* a tenth of a core that the loop wants too */
};

STAILQ_HEAD(jobs, job);

struct worker {
    int done_fd; /* an eventfd that counts the jobs that have run */
    struct event *done;
    pthread_t thread;
    bool started;
    enum worker_priority priority;

    pthread_mutex_t lock; /* guards the fields below */
    pthread_cond_t changed;
    struct jobs to_run;
    struct jobs to_finish;
    bool closing;
};

int thread_start(pthread_t *thread, void *(*run)(void *), void *argument)
{
    sigset_t all;
    sigset_t previous;

    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &previous);
    int error = pthread_create(thread, NULL, run, argument);
    pthread_sigmask(SIG_SETMASK, &previous, NULL);
    return -error;
}

static struct job *take_job(struct worker *worker, struct jobs *jobs, bool wait)
{
    pthread_mutex_lock(&worker->lock);
    while (wait && STAILQ_EMPTY(jobs) && !worker->closing)
        pthread_cond_wait(&worker->changed, &worker->lock);

    struct job *job = STAILQ_FIRST(jobs);
    if (job)
        STAILQ_REMOVE_HEAD(jobs, link);
    pthread_mutex_unlock(&worker->lock);
    return job;
}

static void put_job(struct worker *worker, struct jobs *jobs, struct job *job)
{
    pthread_mutex_lock(&worker->lock);
    STAILQ_INSERT_TAIL(jobs, job, link);
    pthread_mutex_unlock(&worker->lock);
}

static void run_job(struct worker *worker, struct job *job)
{
    job->run(job);
    put_job(worker, &worker->to_finish, job);
    eventfd_write(worker->done_fd, 1);
}

static void *run_jobs(void *context)
{
    struct worker *worker = context;

    /* On Linux this sets the priority of the calling thread alone. */
    if (worker->priority == WORKER_PRIORITY_LOW)
        setpriority(PRIO_PROCESS, 0, getpriority(PRIO_PROCESS, 0) + LOW_PRIORITY_NICENESS);

    for (struct job *job; (job = take_job(worker, &worker->to_run, true));)
        run_job(worker, job);
    return NULL;
}

static void on_done(evutil_socket_t fd, short events, void *context)
{
    struct worker *worker = context;
    eventfd_t count = 0;

    /* No more than were counted, or a job that submits the next could keep the loop to itself. */
    for (eventfd_read(fd, &count); count > 0; count--) {
        struct job *job = take_job(worker, &worker->to_finish, false);
        job->finish(job);
    }
}

struct worker *worker_new(struct event_base *base, enum worker_priority priority)
{
    CLEANUP(worker_freep) struct worker *worker = malloc(sizeof(*worker));

    if (!worker)
        return NULL;
    *worker = (struct worker){
        .done_fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC),
        .priority = priority,
        .lock = PTHREAD_MUTEX_INITIALIZER,
        .changed = PTHREAD_COND_INITIALIZER,
        .to_run = STAILQ_HEAD_INITIALIZER(worker->to_run),
        .to_finish = STAILQ_HEAD_INITIALIZER(worker->to_finish),
    };
    if (worker->done_fd >= 0)
        worker->done = event_new(base, worker->done_fd, EV_READ | EV_PERSIST, on_done, worker);
    return worker->done && event_add(worker->done, NULL) == 0 ? TAKE(worker) : NULL;
}

void worker_free(struct worker *worker)
{
    pthread_mutex_lock(&worker->lock);
    worker->closing = true;
    pthread_cond_signal(&worker->changed);
    pthread_mutex_unlock(&worker->lock);
    if (worker->started)
        pthread_join(worker->thread, NULL);
    worker->started = false;

    for (struct job *job; (job = take_job(worker, &worker->to_finish, false));)
        job->finish(job);
    event_freep(&worker->done);
    closep(&worker->done_fd);
    free(worker);
}

void worker_submit(struct worker *worker, struct job *job)
{
    /* The thread starts with the first job. If it can't, the job runs here, and blocks the loop. */
    if (!worker->started && !worker->closing)
        worker->started = thread_start(&worker->thread, run_jobs, worker) == 0;
    if (!worker->started) {
        run_job(worker, job);
        return;
    }
    put_job(worker, &worker->to_run, job);
    pthread_cond_signal(&worker->changed);
}
