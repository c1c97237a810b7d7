/* The control socket's file: taken over from a crashed daemon, but never from a live one. */
#pragma once

#include <stdbool.h>
#include <sys/stat.h>
#include <sys/un.h>

#include "util/text.h"

/* All-zero is closed. */
struct control_socket {
    struct sockaddr_un address;
    struct stat status;
};

/* Returns a listening descriptor for the caller to own, or -1 with the cause in `error`. */
int control_socket_open(struct control_socket *control, const char *path, bool make_folder,
                        struct phrase *error);

/* Removes the file, if it is still ours. */
void control_socket_clear(struct control_socket *control);
