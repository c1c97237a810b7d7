#include "daemon/config_loader.h"

#include <limits.h>
#include <malloc.h>

#include "net/tls/context.h"

static void load_certificates(struct listener_settings *settings, struct problems *problems)
{
    struct location location = { .file = settings->location, .order = UINT_MAX };
    struct phrase warnings[TLS_FILE_COUNT] = { 0 };
    struct phrase error;

    settings->tls = tls_context_new(settings->files, &error, warnings);
    if (!settings->tls)
        problems_add(problems, location, "%s", error.text);
    for (int file = 0; file < TLS_FILE_COUNT; file++) {
        if (warnings[file].text[0] != '\0')
            problems_warn(problems, location, "%s", warnings[file].text);
    }
}

static void replace_listeners(struct config *config, const struct options *options,
                              struct problems *problems)
{
    config_drop_listeners(config);
    routing_drop_listeners(&config->map->routing);
    for (; config->n_listen < options->n_listen; config->n_listen++)
        config->listen[config->n_listen] =
            (struct listener_settings){ .endpoint = options->listen[config->n_listen] };
    config->listen_is_default = false;

    if (config->map->routing.is_by_listener)
        problems_warn(problems,
                      (struct location){ .file = options->config_path, .order = UINT_MAX },
                      "found devices that name their listeners, expected no --listen: it replaces "
                      "those listeners, so these devices are not served");
}

struct config *config_loader_load(const struct options *options, enum text_file_kind kind,
                                  struct problems *problems)
{
    CLEANUP(config_loader_freep)
    struct config *config = config_load(options->config_path, kind, problems);

    malloc_trim(0); /* the parse tree was several times the size of the map */
    if (config && options->n_listen > 0)
        replace_listeners(config, options, problems);

    for (size_t i = 0; config && i < config->n_listen; i++) {
        if (config->listen[i].transport == TRANSPORT_TLS)
            load_certificates(&config->listen[i], problems);
    }
    return problems_have_errors(problems) ? NULL : TAKE(config);
}

void config_loader_free(struct config *config)
{
    for (size_t i = 0; i < config->n_listen; i++)
        tls_context_unrefp(&config->listen[i].tls);
    config_free(config);
}

void config_loader_log_problems(const struct problems *problems, const char *path)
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
