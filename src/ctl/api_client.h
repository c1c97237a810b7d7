/*
 * Calls the daemon's API: HTTP over its control socket. GETs share one connection for as long as
 * that lasts. Any other request has its own, and is never sent twice.
 */
#pragma once

#include "util/json.h"

struct api_client;

/* Returns NULL after reporting why. It doesn't connect yet. */
struct api_client *api_client_new(const char *socket_path);
void api_client_free(struct api_client *api);
DEFINE_CLEANUP(struct api_client, api_client_free)

/* Another connection to the same daemon. */
struct api_client *api_client_new_like(const struct api_client *api);

/* A call that takes longer fails. */
void api_client_set_timeout(struct api_client *api, int seconds);

/*
 * During a call, `on_tick` runs after each piece of the reply, and about once a second without one.
 * It ends the call by returning false.
 */
void api_client_set_tick_handler(struct api_client *api, bool (*on_tick)(void *context),
                                 void *context);

enum api_result {
    API_RESULT_OK,
    API_RESULT_REFUSED,     /* the daemon answered with an error */
    API_RESULT_UNREACHABLE, /* it isn't there, or went away */
};

/* Why the last call was not API_RESULT_OK. */
const char *api_client_error(const struct api_client *api);

/* Prints api_client_error(), and returns EXIT_FAILURE. */
int api_client_report_error(const struct api_client *api);

/* `body` may be NULL. A refusal comes with its reply too, if that is JSON. */
enum api_result api_client_request(struct api_client *api, const char *method, const char *path,
                                   struct json_object *body, struct json_object **reply);

/* A GET whose reply is kept as it is. */
enum api_result api_client_download(struct api_client *api, const char *path, struct buffer *bytes);

typedef void line_handler(void *context, const char *line);

/* A GET whose reply is handed over line by line. Standard output is flushed after each piece. */
enum api_result api_client_read_lines(struct api_client *api, const char *path, bool endless,
                                      line_handler *handler, void *context);

/* The first JSON value in a text of the daemon's, or NULL if there is none. */
struct json_object *parse_reply(const char *text);

/* Adds text to a path, percent-encoded. */
void path_add_text(struct buffer *path, const char *text);

/* Adds ?NAME=VALUE or &NAME=VALUE to a path, unless the value is NULL. */
void path_add_parameter(struct buffer *path, const char *name, const char *value);
