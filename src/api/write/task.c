#include "api/write/task.h"

#include "map/write/lateness.h"

enum {
    TURN_USEC = 1000,     /* after which other connections get a turn */
    PENDING_STEPS = 1024, /* a count, so that a busy machine makes no more commits */
    BODY_WEIGHT = 16,     /* so that 8 KiB of bodies fill a group of pending writes */
};

static void task_free(struct write_task *task)
{
    pending_write_cancel(&task->pending);
    pending_transaction_cancel(&task->remote);
    staging_clear(&task->staging);
    body_freep(&task->body);
    json_object_put(task->errors);
    free(task->name);
    free(task);
}
DEFINE_CLEANUP(struct write_task, task_free)

static bool apply(struct write_task *task, struct commit_queue *commit_queue)
{
    task->update.map = task->request.api->map;
    task->update.commit_queue = commit_queue;
    task->update.n_staged = task->done.n_staged;
    task->update.needs_commit_queue = false;
    task->update.polled = NULL;
    task->request.now = clock_now();
    task->budget =
        commit_queue || task->disk_failed
            ? (struct work_budget){ .end = USEC_NEVER, .n_steps = PENDING_STEPS }
            : (struct work_budget){ .end = task->request.now + TURN_USEC, .n_steps = SIZE_MAX };
    return task->method->apply(task);
}

static void answer_and_free(struct write_task *task)
{
    http_resume(&task->deferred);
    task->method->answer(task);
    task_free(task);
}

static void submit(struct write_task *task)
{
    task->submitted = clock_now();
    commit_queue_submit(task->request.api->server->dispatcher.commit_queue, &task->pending);
}

static void check_deadline(struct write_task *task)
{
    usec_t waited = clock_now() - task->submitted;

    task->update.is_late |=
        waited > WAIT_MAX || (waited > WAIT_MAX_AFTER_HANG_UP && http_has_hung_up(&task->deferred));
}

static void proceed(struct http_stream *deferred);

static void on_remote_reply(struct pending_transaction *pending)
{
    struct write_task *task = CONTAINER_OF(pending, struct write_task, remote);

    task->has_remote_reply = pending->transaction.failure.kind != FAILURE_WITHDRAWN;
    proceed(&task->deferred);
}

static bool is_abandoned(struct pending_transaction *pending, usec_t now)
{
    return now - pending->origin.time > WAIT_MAX_AFTER_HANG_UP &&
           http_has_hung_up(&CONTAINER_OF(pending, struct write_task, remote)->deferred);
}

static void send_to_remote(struct write_task *task)
{
    struct gateway *gateway = task->update.map->gateway;

    task->remote.origin = (struct origin){ .kind = ORIGIN_LOCAL, .time = task->request.now };
    task->upstream = phrase_format("%s", task->update.polled->remote->upstream_name);
    gateway->submit(gateway, task->update.polled, &task->remote, task->request.now);
}

static void proceed(struct http_stream *deferred)
{
    struct write_task *task = CONTAINER_OF(deferred, struct write_task, deferred);

    if (apply(task, NULL))
        answer_and_free(task);
    else if (task->update.polled)
        send_to_remote(task);
    else if (task->update.needs_commit_queue)
        submit(task);
    else
        http_stream_wake(deferred);
}

static void dry_run(struct pending_write *pending, struct commit_queue *commit_queue)
{
    struct write_task *task = CONTAINER_OF(pending, struct write_task, pending);

    check_deadline(task);
    task->before_dry_run = task->done;
    task->is_last_commit = apply(task, commit_queue);
}

static void roll_back(struct pending_write *pending)
{
    struct write_task *task = CONTAINER_OF(pending, struct write_task, pending);
    size_t n_kept = task->before_dry_run.n_errors;

    if (json_length(task->errors) > n_kept)
        json_object_array_del_idx(task->errors, n_kept, json_length(task->errors) - n_kept);
    staging_clear(&task->staging);
    task->done = task->before_dry_run;
}

/* If the disk has failed, the request is tried again, for the parts that need no disk. */
static void finish(struct pending_write *pending, bool stored)
{
    struct write_task *task = CONTAINER_OF(pending, struct write_task, pending);

    task->request.now = clock_now();
    check_deadline(task);
    task->disk_failed = !stored;
    if (!stored) {
        roll_back(pending);
        proceed(&task->deferred);
    } else if (task->is_last_commit) {
        answer_and_free(task);
    } else {
        http_stream_wake(&task->deferred);
    }
}

static void release(struct http_stream *deferred)
{
    task_free(CONTAINER_OF(deferred, struct write_task, deferred));
}

void write_task_start_take(struct api_request *request, const struct write_method *method,
                           struct body *body)
{
    CLEANUP(body_freep) struct body *owned = body;
    CLEANUP(task_freep) struct write_task *task = calloc(1, sizeof(*task));
    const char *values = api_request_parameter(request, "values");

    if (task)
        *task = (struct write_task){
            .pending = { .dry_run = dry_run,
                         .finish = finish, .roll_back = roll_back,
                         .size = body ? body->size * BODY_WEIGHT : 0 },
            .deferred = { .proceed = proceed, .release = release },
            .method = method,
            .request = { .api = request->api, .http = request->http, .evhttp = request->evhttp, .now = request->now, },
            .name = strdup(request->tail),
            .body = TAKE(owned),
            .update = { .as_text = values != NULL, .suggest = true },
            .arrived = request->now,
            .remote = { .finish = on_remote_reply, .is_abandoned = is_abandoned },
            .errors = json_object_new_array(),
        };

    if (values && strcmp(values, "text") != 0) {
        api_request_fail(request, HTTP_BADREQUEST, "the parameter \"values\" can only be \"text\"");
    } else if (!task || !task->name || !task->errors) {
        api_request_fail_memory(request);
    } else {
        http_defer(request->http, request->evhttp, &task->deferred);
        proceed(&TAKE(task)->deferred);
    }
}

bool write_task_record_result(struct write_task *task, bool succeeded)
{
    /* The remote device's failure comes first, even if a reload has since taken the point away. */
    if (task->has_remote_reply)
        succeeded &=
            update_take_reply(&task->update, task->upstream.text, &task->remote.transaction);
    task->has_remote_reply = false;
    task->failed = !succeeded;
    return succeeded || !task->update.needs_commit_queue || task->disk_failed;
}

bool write_task_apply_object(struct write_task *task, struct json_object *object, const char *name)
{
    struct staging *staging = &task->staging;
    struct update *update = &task->update;

    if (task->has_remote_reply)
        return write_task_record_result(task, true);

    enum progress progress = staging_continue(staging, update, object, name, &task->budget);
    if (progress == PROGRESS_PAUSED ||
        !write_task_record_result(task, progress == PROGRESS_DONE &&
                                            update_commit(update, &staging->batch, task->arrived)))
        return false;
    if (update->polled)
        batch_make_transaction(&staging->batch, &task->remote.transaction);
    staging_clear(staging);
    return !update->polled;
}
