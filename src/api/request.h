/* One request to the API, and the ways to answer it. Each handler answers exactly once. */
#pragma once

#include <event2/keyvalq_struct.h>

#include "api/private.h"
#include "map/lookup.h"
#include "util/json.h"

enum {
    REQUEST_TARGETS_MAX = 1024
};

/* libevent 2.1 lacks these. */
enum {
    HTTP_UNAUTHORIZED = 401,
    HTTP_FORBIDDEN = 403,
};

struct api_request {
    struct api *api;
    struct http_server *http; /* the listener that it came by */
    struct evhttp_request *evhttp;
    struct evkeyvalq query;
    const char *tail; /* the decoded path after a route that ends in a slash */
    usec_t now;
    struct body *body; /* if it has been parsed ahead */
};

/* A parameter of the query, or NULL if it is absent. */
const char *api_request_parameter(const struct api_request *request, const char *name);

/* HEAD counts as GET. */
enum evhttp_cmd_type api_request_method(const struct api_request *request);

/* The caller frees it. NULL if memory has run out. */
char *api_request_decode_path(const struct api_request *request);

void api_request_reply(struct api_request *request, int status, struct json_object *json);

/* Answers {"error": ...}. Returns false, as do the look-ups below after they have answered so. */
bool api_request_fail(struct api_request *request, int status, const char *format, ...)
    PRINTF_LIKE(3, 4);
bool api_request_fail_memory(struct api_request *request);

/* The HTTP status for a look-up that failed. */
int lookup_status(enum lookup lookup);

bool api_request_find_target(struct api_request *request, const char *name, struct target *target);

/* Fills `targets` with a struct target for each `point` parameter. */
bool api_request_find_targets(struct api_request *request, struct buffer *targets);

/* The device that the `device` parameter names, or NULL without one. */
bool api_request_find_device(struct api_request *request, const struct device **device);

/* A parameter that is true or false, and false if it is absent. */
bool api_request_read_flag(struct api_request *request, const char *name, bool *flag);
