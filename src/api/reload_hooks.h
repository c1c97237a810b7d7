/* What passes between the API and the daemon about a reload: the request, and then the report. */
#pragma once

#include "util/notes.h"

/* How the API asks the daemon for a reload. */
struct api_reloader {
    void (*request)(void *context);
    void *context;
};

struct reload_report {
    struct notes errors; /* if there are any, nothing has changed */
    struct notes warnings;
    struct notes changed;
    const struct notes *added;
    const struct notes *removed;
    const struct notes *reset;
};
