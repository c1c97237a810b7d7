#include "config/load.h"

#include "config/parser/document.h"
#include "config/sections/top_level.h"

struct config *config_load(const char *path, enum text_file_kind kind, struct problems *problems)
{
    CLEANUP(document_freep) struct document *document = document_read(path, kind, problems);
    CLEANUP(config_freep) struct config *config = calloc(1, sizeof(*config));

    if (config)
        config->map = map_new();
    if (!config || !config->map)
        problems->out_of_memory = true;
    else if (document)
        read_top_level(config, document_root(document));

    problems_sort(problems);
    return document && !problems_have_errors(problems) ? TAKE(config) : NULL;
}
