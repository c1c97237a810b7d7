/* The routes that write: PUT, PATCH and POST of /v1/points, and DELETE /v1/retained/POINT. */
#include "api/routes/handlers.h"
#include "api/routes/points.h"
#include "api/write/task.h"

enum {
    CHANGES_MAX = 4096,
    SUGGESTIONS_MAX = 4, /* in one request, since each holds up the event loop a little */
};

static bool answer_failure(struct write_task *task)
{
    if (task->failed)
        api_request_fail(&task->request, task->update.status, "%s", task->update.error.text);
    return task->failed;
}

static void answer_with_point(struct write_task *task)
{
    if (!answer_failure(task))
        reply_point(&task->request, task->target);
}

static bool apply_put(struct write_task *task)
{
    if (!update_find(&task->update, task->name, &task->target))
        return write_task_record_result(task, false);
    return write_task_apply_object(task, task->body->json, task->name);
}

void put_point(struct api_request *request)
{
    static const struct write_method method = { .apply = apply_put, .answer = answer_with_point };
    CLEANUP(body_freep) struct body *body = body_take(request);

    if (!body)
        return;
    if (json_object_object_get_ex(body->json, "value", NULL) &&
        json_object_object_length(body->json) == 1)
        write_task_start_take(request, &method, TAKE(body));
    else
        api_request_fail(request, HTTP_BADREQUEST, "expected the body {\"value\": VALUE}");
}

static bool apply_reset(struct write_task *task)
{
    return write_task_record_result(task,
                                    update_find(&task->update, task->name, &task->target) &&
                                        update_reset(&task->update, task->target, task->arrived));
}

void delete_retained(struct api_request *request)
{
    static const struct write_method method = { .apply = apply_reset, .answer = answer_with_point };

    write_task_start_take(request, &method, NULL);
}

static bool apply_patch(struct write_task *task)
{
    return write_task_apply_object(task, task->body->json, NULL);
}

static void answer_patch(struct write_task *task)
{
    JSON reply = json_object_new_object();

    if (!answer_failure(task)) {
        json_set_count(reply, "written", (uint64_t)json_object_object_length(task->body->json));
        api_request_reply(&task->request, HTTP_OK, reply);
    }
}

void patch_points(struct api_request *request)
{
    static const struct write_method method = { .apply = apply_patch, .answer = answer_patch };
    CLEANUP(body_freep) struct body *body = body_take(request);

    if (body)
        write_task_start_take(request, &method, TAKE(body));
}

static bool apply_post(struct write_task *task)
{
    struct json_object *objects = task->body->json;

    for (size_t i = task->done.n_objects; i < json_length(objects); i++) {
        task->update.suggest = json_length(task->errors) < SUGGESTIONS_MAX;
        if (!write_task_apply_object(task, json_object_array_get_idx(objects, i), NULL))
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
        if (!work_budget_spend(&task->budget))
            break;
    }
    return task->done.n_objects == json_length(objects);
}

static void answer_post(struct write_task *task)
{
    JSON reply = json_object_new_object();

    json_set_count(reply, "applied", json_length(task->body->json) - json_length(task->errors));
    json_set(reply, "errors", TAKE(task->errors));
    api_request_reply(&task->request, HTTP_OK, reply);
}

void post_points(struct api_request *request)
{
    static const struct write_method method = { .apply = apply_post, .answer = answer_post };
    CLEANUP(body_freep) struct body *body = body_take(request);

    if (!body)
        return;
    if (json_object_is_type(body->json, json_type_array) && json_length(body->json) <= CHANGES_MAX)
        write_task_start_take(request, &method, TAKE(body));
    else
        api_request_fail(request, HTTP_BADREQUEST, "expected an array of at most %d objects",
                         CHANGES_MAX);
}
