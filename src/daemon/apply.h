/* Takes a config into use, by the same steps at the start and at a reload. */
#pragma once

#include "daemon/daemon.h"
#include "map/migration.h"

/*
 * Gives the server the config's map and limits. The start needs this before anything else, and for
 * a reload apply_swap_config() does it.
 */
void apply_to_server(struct daemon *daemon, const struct config *config);

/* Opens the config's listeners. It is the step that can fail, in which case nothing has changed. */
bool apply_listeners(struct daemon *daemon, const struct config *config, struct phrase *error);

/* The rest, which can't fail. The daemon takes `*exchanged`, and leaves its old config or NULL. */
void apply_swap_config(struct daemon *daemon, struct config **exchanged,
                       struct migration *migration);
