/*
 * Takes one request that writes from its arrival to its answer. The request is first tried on the
 * map. If it turns out to touch a retained point, it becomes a pending write, and is answered after
 * the commit. A long POST takes several pending writes, one after the other. A change to polled
 * points is a pending transaction instead.
 */
#pragma once

#include "api/body.h"
#include "api/write/staging.h"

struct write_task;

/*
 * What a route does. apply() returns false if it must be called again: with a commit queue if the
 * update needs one, or else in the next turn.
 */
struct write_method {
    bool (*apply)(struct write_task *task);
    void (*answer)(struct write_task *task);
};

/* What a POST has dealt with. */
struct post_progress {
    size_t n_objects;
    size_t n_errors;
    size_t n_staged;
};

struct write_task {
    struct pending_write pending;
    struct http_stream deferred;
    const struct write_method *method;
    struct api_request request;
    char *name;           /* of the point in the path */
    struct target target; /* what that name stands for */
    struct body *body;
    struct update update;
    struct staging staging;
    struct work_budget budget;
    usec_t arrived;
    usec_t submitted;    /* to the commit queue */
    bool is_last_commit; /* the dry run reached the end of the request */
    bool disk_failed;
    bool failed; /* `update` says why */

    /* Of a change to polled points. */
    struct pending_transaction remote;
    struct phrase upstream;
    bool has_remote_reply;

    /* Of a POST. */
    struct json_object *errors;
    struct post_progress done;
    struct post_progress before_dry_run;
};

/* Answers the request, now or later. It takes over `body`, which may be NULL. */
void write_task_start_take(struct api_request *request, const struct write_method *method,
                           struct body *body);

/*
 * These two are for apply(), and return what it should. The first stages and commits one atomic
 * change, as staging_continue() takes it. The second records how any other step went.
 */
bool write_task_apply_object(struct write_task *task, struct json_object *object, const char *name);
bool write_task_record_result(struct write_task *task, bool succeeded);
