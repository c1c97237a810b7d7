/* A thread that does slow jobs for the event loop, one at a time and in order. */
#pragma once

#include <pthread.h>
#include <sys/queue.h>

#include "util/events.h"

struct job {
    void (*run)(struct job *job);    /* on the worker's thread */
    void (*finish)(struct job *job); /* then on the event loop */
    STAILQ_ENTRY(job) link;
};

struct worker;

enum worker_priority {
    WORKER_PRIORITY_NORMAL, /* for jobs that mostly wait */
    /* For long computing, which gives way to the loop where they share a core. */
    WORKER_PRIORITY_LOW,
};

struct worker *worker_new(struct event_base *base, enum worker_priority priority);

/* Waits for its jobs, and finishes them. */
void worker_free(struct worker *worker);
DEFINE_CLEANUP(struct worker, worker_free)

void worker_submit(struct worker *worker, struct job *job);

/* Starts a thread that leaves every signal to the event loop. Returns 0 or a negative errno. */
int thread_start(pthread_t *thread, void *(*run)(void *), void *argument);
