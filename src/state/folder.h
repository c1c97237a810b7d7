/* Where the state is kept when no flag says, which depends on who runs the daemon. */
#pragma once

#include "util/text.h"

/* The service's RuntimeDirectory=. */
#define SERVICE_RUNTIME_FOLDER "/run/modbusd"

/* True for root, and for the service's user, who owns SERVICE_RUNTIME_FOLDER. */
bool user_runs_system_daemon(void);

/* The user's own, by the XDG specification. */
struct phrase state_folder_of_user(void);

/* /var/lib/modbusd for the system's daemon; else the user's own. */
struct phrase state_folder_for_daemon(void);
