/*
 * Writing points. A request is tried on the map at once. If it turns out to touch a retained point,
 * it becomes a pending write, and is answered when the disk has. A long POST takes several pending
 * writes, one after the other.
 */
#include "api/body.h"
#include "api/routes/handlers.h"
#include "api/routes/points.h"
#include "api/write/staging.h"
#include "map/lateness.h"

enum {
    CHANGES_MAX = 4096,
    TURN_USEC = 1000,     /* after which others get a turn */
    PENDING_STEPS = 1024, /* a count, so that a busy machine makes no more commits */
    BODY_WEIGHT = 16,     /* so that 8 KiB of bodies fill a group of pending writes */
    SUGGESTIONS_MAX = 4,  /* in one request, since each holds up the event loop a little */
};

struct task;

/*
 * What a route does. apply() returns false if it must be called again: with a commit queue if the
 * update needs one, or else in the next turn.
 */
struct method {
    bool (*apply)(struct task *task);
    void (*answer)(struct task *task);
};

/* What a POST has dealt with. */
struct post_progress {
    size_t n_objects;
    size_t n_errors;
    size_t n_staged;
};

struct task {
    struct pending_write pending;
    struct http_stream deferred;
    const struct method *method;
    struct api_request request;
    char *name; /* of the point in the path */
    struct body *body;
    struct update update;
    struct staging staging;
    struct turn turn;
    usec_t arrived;
    usec_t submitted;
    bool is_committing; /* to its end */
    bool disk_failed;
    bool failed;
    struct target target;

    /* Of a POST. */
    struct json_object *errors;
    struct post_progress done;
    struct post_progress before_dry_run;
};

static void task_free(struct task *task)
{
    pending_write_cancel(&task->pending);
    staging_clear(&task->staging);
    body_freep(&task->body);
    json_object_put(task->errors);
    free(task->name);
    free(task);
}
DEFINE_CLEANUP(struct task, task_free)

static bool apply(struct task *task, struct commit_queue *commit_queue)
{
    task->update.map = task->request.api->map;
    task->update.commit_queue = commit_queue;
    task->update.n_staged = task->done.n_staged;
    task->update.needs_commit_queue = false;
    task->request.now = clock_now();
    task->turn = commit_queue || task->disk_failed
                     ? (struct turn){ .end = USEC_NEVER, .n_steps = PENDING_STEPS }
                     : (struct turn){ .end = task->request.now + TURN_USEC, .n_steps = SIZE_MAX };
    return task->method->apply(task);
}

static void answer_and_free(struct task *task)
{
    http_resume(&task->deferred);
    task->method->answer(task);
    task_free(task);
}

static void submit(struct task *task)
{
    task->submitted = clock_now();
    commit_queue_submit(task->request.api->server->pool.dispatcher.commit_queue, &task->pending);
}

static void check_deadline(struct task *task)
{
    usec_t waited = clock_now() - task->submitted;

    task->update.is_late |=
        waited > WAIT_MAX || (waited > WAIT_MAX_AFTER_HANG_UP && http_has_hung_up(&task->deferred));
}

static void proceed(struct http_stream *deferred)
{
    struct task *task = CONTAINER_OF(deferred, struct task, deferred);

    if (apply(task, NULL))
        answer_and_free(task);
    else if (task->update.needs_commit_queue)
        submit(task);
    else
        http_stream_wake(deferred);
}

static void dry_run(struct pending_write *pending, struct commit_queue *commit_queue)
{
    struct task *task = CONTAINER_OF(pending, struct task, pending);

    check_deadline(task);
    task->before_dry_run = task->done;
    task->is_committing = apply(task, commit_queue);
}

static void roll_back(struct task *task)
{
    size_t n_kept = task->before_dry_run.n_errors;

    if (json_length(task->errors) > n_kept)
        json_object_array_del_idx(task->errors, n_kept, json_length(task->errors) - n_kept);
    staging_clear(&task->staging);
    task->done = task->before_dry_run;
}

/* Without the disk it is tried as at first, so that what needs none still happens. */
static void finish(struct pending_write *pending, bool stored)
{
    struct task *task = CONTAINER_OF(pending, struct task, pending);

    task->request.now = clock_now();
    check_deadline(task);
    task->disk_failed = !stored;
    if (!stored) {
        roll_back(task);
        proceed(&task->deferred);
    } else if (task->is_committing) {
        answer_and_free(task);
    } else {
        http_stream_wake(&task->deferred);
    }
}

static void release(struct http_stream *deferred)
{
    task_free(CONTAINER_OF(deferred, struct task, deferred));
}

/* Takes over the body. */
static void start_and_take_body(struct api_request *request, const struct method *method,
                                struct body *body)
{
    CLEANUP(body_freep) struct body *owned = body;
    CLEANUP(task_freep) struct task *task = calloc(1, sizeof(*task));
    const char *values = api_request_parameter(request, "values");

    if (task)
        *task = (struct task){
            .pending = { .dry_run = dry_run,
                         .finish = finish,
                         .size = body ? body->size * BODY_WEIGHT : 0 },
            .deferred = { .proceed = proceed, .release = release },
            .method = method,
            .request = { request->api, request->http, request->evhttp, .now = request->now },
            .name = strdup(request->tail),
            .body = TAKE(owned),
            .update = { .as_text = values != NULL, .suggest = true },
            .arrived = request->now,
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

static bool record_result(struct task *task, bool succeeded)
{
    task->failed = !succeeded;
    return succeeded || !task->update.needs_commit_queue || task->disk_failed;
}

static bool answer_failure(struct task *task)
{
    if (task->failed)
        api_request_fail(&task->request, task->update.status, "%s", task->update.error.text);
    return task->failed;
}

static void answer_with_point(struct task *task)
{
    if (!answer_failure(task))
        reply_point(&task->request, task->target);
}

static bool apply_object(struct task *task, struct json_object *object, const char *name)
{
    struct staging *staging = &task->staging;
    enum progress progress = staging_continue(staging, &task->update, object, name, &task->turn);

    if (progress == PROGRESS_PAUSED ||
        !record_result(task, progress == PROGRESS_DONE &&
                                 update_commit(&task->update, &staging->batch, task->arrived)))
        return false;
    staging_clear(staging);
    return true;
}

static bool apply_put(struct task *task)
{
    if (!update_find(&task->update, task->name, &task->target))
        return record_result(task, false);
    return apply_object(task, task->body->json, task->name);
}

void put_point(struct api_request *request)
{
    static const struct method method = { apply_put, answer_with_point };
    CLEANUP(body_freep) struct body *body = body_take(request);

    if (!body)
        return;
    if (json_object_object_get_ex(body->json, "value", NULL) &&
        json_object_object_length(body->json) == 1)
        start_and_take_body(request, &method, TAKE(body));
    else
        api_request_fail(request, HTTP_BADREQUEST, "expected the body {\"value\": VALUE}");
}

static bool apply_reset(struct task *task)
{
    return record_result(task, update_find(&task->update, task->name, &task->target) &&
                                   update_reset(&task->update, task->target, task->arrived));
}

void delete_retained(struct api_request *request)
{
    static const struct method method = { apply_reset, answer_with_point };

    start_and_take_body(request, &method, NULL);
}

static bool apply_patch(struct task *task)
{
    return apply_object(task, task->body->json, NULL);
}

static void answer_patch(struct task *task)
{
    JSON reply = json_object_new_object();

    if (!answer_failure(task)) {
        json_set_count(reply, "written", (uint64_t)json_object_object_length(task->body->json));
        api_request_reply(&task->request, HTTP_OK, reply);
    }
}

void patch_points(struct api_request *request)
{
    static const struct method method = { apply_patch, answer_patch };
    CLEANUP(body_freep) struct body *body = body_take(request);

    if (body)
        start_and_take_body(request, &method, TAKE(body));
}

static bool apply_post(struct task *task)
{
    struct json_object *objects = task->body->json;

    for (size_t i = task->done.n_objects; i < json_length(objects); i++) {
        task->update.suggest = json_length(task->errors) < SUGGESTIONS_MAX;
        if (!apply_object(task, json_object_array_get_idx(objects, i), NULL))
            return false;
        if (task->failed) {
            struct json_object *error = json_object_new_object();
            json_set_count(error, "index", i);
            json_set_text(error, "error", task->update.error.text);
            json_push(task->errors, error);
        }

        task->update.needs_commit_queue = false;
        task->done = (struct post_progress){ .n_objects = i + 1,
                                             .n_errors = json_length(task->errors),
                                             .n_staged = task->update.n_staged };
        if (!turn_step(&task->turn))
            break;
    }
    return task->done.n_objects == json_length(objects);
}

static void answer_post(struct task *task)
{
    JSON reply = json_object_new_object();

    json_set_count(reply, "applied", json_length(task->body->json) - json_length(task->errors));
    json_set(reply, "errors", TAKE(task->errors));
    api_request_reply(&task->request, HTTP_OK, reply);
}

void post_points(struct api_request *request)
{
    static const struct method method = { apply_post, answer_post };
    CLEANUP(body_freep) struct body *body = body_take(request);

    if (!body)
        return;
    if (json_object_is_type(body->json, json_type_array) && json_length(body->json) <= CHANGES_MAX)
        start_and_take_body(request, &method, TAKE(body));
    else
        api_request_fail(request, HTTP_BADREQUEST, "expected an array of at most %d objects",
                         CHANGES_MAX);
}
