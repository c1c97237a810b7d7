/*
 * The table of all routes. To add a route, write its handler in this folder, declare that in
 * handlers.h, give it a row in table.c, and describe it in docs/api.md.
 */
#pragma once

#include "api/request.h"

struct route {
    enum evhttp_cmd_type method;
    const char *method_name;
    const char *path; /* one that ends in a slash matches all that start with it */
    void (*handler)(struct api_request *request);
    const char *parameters[6]; /* that its query may have, ended by NULL */
};

/* Ended by a NULL path. */
extern const struct route routes[];
