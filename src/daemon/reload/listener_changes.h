/* Which listeners a reload has opened or closed, and which clients lose theirs. */
#pragma once

#include "net/server.h"
#include "util/notes.h"

/* Appends a summary of each of the server's sockets and serial ports. */
void listener_changes_snapshot(struct buffer *list, const struct server *server);

/* Compares the server with the snapshot `before`, in lines such as "listener *:502: closed". */
void listener_changes_list(struct notes *changed, struct notes *warnings,
                           const struct buffer *before, const struct server *server);
