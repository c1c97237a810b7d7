#include "daemon/loading.h"

#include <malloc.h>

struct config *loading_load(const struct options *options, enum source_kind kind,
                            struct problems *problems)
{
    struct config *config = config_load(options->config_path, kind, problems);

    malloc_trim(0); /* the parse tree was several times the size of the map */
    if (config && options->n_listen > 0) {
        memcpy(config->listen, options->listen, sizeof(options->listen));
        config->n_listen = options->n_listen;
        config->listen_is_default = false;
    }
    return config;
}

void loading_log(const struct problems *problems, const char *path)
{
    for (size_t i = 0; i < problems->count; i++) {
        const struct problem *problem = problems->items[i];
        log_entry(problem->severity == SEVERITY_ERROR ? LOG_LEVEL_ERROR : LOG_LEVEL_WARNING,
                  (struct log_fields){ .event = "config" }, "%s", problem->text);
    }

    if (problems->out_of_memory)
        log_error("%s: out of memory while reading it", path);
    else if (problems_overflow(problems))
        log_error("%s: stopped after %d errors", path, PROBLEMS_MAX);
}
