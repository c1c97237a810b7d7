/* Where the control socket is when no flag says. */
#pragma once

#include <stdbool.h>
#include <sys/un.h>

#include "util/text.h"

/* The system's folder for root and for the service's user, who owns it; else the user's own. */
struct phrase control_path_for_daemon(void);

/* The user's own daemon if it has a socket, else the system's. */
struct phrase control_path_for_client(void);

/* Returns false if the path is empty, or too long for a socket. */
bool control_path_to_address(struct sockaddr_un *address, const char *path);
