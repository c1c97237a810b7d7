/* Where the control socket and the state are, when no flag says. */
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

/* /var/lib/modbusd where the socket would be the system's; else the user's own. */
struct phrase state_folder_for_daemon(void);

/* Returns 0, or the negative errno of the first folder that it can't make. */
int make_parent_folders(const char *path);

/* Makes its list of files durable. */
bool sync_folder(const char *path);
