#include "config/config.h"

void config_drop_listeners(struct config *config)
{
    for (; config->n_listen > 0; config->n_listen--) {
        struct listener_settings *settings = &config->listen[config->n_listen - 1];
        for (int file = 0; file < TLS_FILE_COUNT; file++)
            free(settings->files[file]);
        free(settings->name);
        free(settings->location);
    }
}

void config_free(struct config *config)
{
    config_drop_listeners(config);
    map_freep(&config->map);
    free(config->upstreams);
    free(config->broker);
    free(config->http_settings);
    free(config);
}
