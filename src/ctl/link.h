/*
 * The way to the daemon: HTTP over its control socket, on one connection for as long as it lasts.
 */
#pragma once

#include "util/json.h"

struct link;

/* Returns NULL after saying why. It doesn't connect yet. */
struct link *link_new(const char *socket_path);
void link_free(struct link *link);
DEFINE_CLEANUP(struct link, link_free)

/* Another connection to the same daemon. */
struct link *link_new_like(const struct link *link);

/* A call that takes longer fails. */
void link_set_timeout(struct link *link, int seconds);

/*
 * During a call, `ticker` runs after each piece of the reply, and about once a second without one.
 * It ends the call by returning false.
 */
void link_set_ticker(struct link *link, bool (*ticker)(void *context), void *context);

enum outcome {
    OUTCOME_DONE,
    OUTCOME_REFUSED,     /* the daemon answered with an error */
    OUTCOME_UNREACHABLE, /* it isn't there, or went away */
};

/* Why the last call was not OUTCOME_DONE. */
const char *link_error(const struct link *link);

/* Says link_error(), and returns EXIT_FAILURE. */
int link_fail(const struct link *link);

/* `body` may be NULL. A refusal comes with its reply too, if that is JSON. */
enum outcome link_request(struct link *link, const char *method, const char *path,
                          struct json_object *body, struct json_object **reply);

/* A GET whose reply is kept as it is. */
enum outcome link_download(struct link *link, const char *path, struct buffer *bytes);

typedef void line_handler(void *context, const char *line);

/* A GET whose reply is handed over line by line. Standard output is flushed after each piece. */
enum outcome link_read_lines(struct link *link, const char *path, bool endless,
                             line_handler *handler, void *context);

/* The first JSON value in a text of the daemon's, or NULL if there is none. */
struct json_object *parse_reply(const char *text);

/* Adds text to a path, percent-encoded. */
void path_add_text(struct buffer *path, const char *text);

/* Adds ?NAME=VALUE or &NAME=VALUE to a path, unless the value is NULL. */
void path_add_parameter(struct buffer *path, const char *name, const char *value);
