/* Reads the config as the daemon needs it, at the start and at each reload. */
#pragma once

#include "config/load.h"
#include "daemon/options.h"

/*
 * Loads the file and its certificates, with the command line's listeners in place of the file's.
 * Returns NULL if there are errors. It may run on any thread.
 */
struct config *config_loader_load(const struct options *options, enum text_file_kind kind,
                                  struct problems *problems);

/* As config_free(), with the TLS contexts too. */
void config_loader_free(struct config *config);
DEFINE_CLEANUP(struct config, config_loader_free)

void config_loader_log_problems(const struct problems *problems, const char *path);
