/* What the servers that modbusd is measured against share. */
#pragma once

#include <stdbool.h>

enum {
    N_REGISTERS = 125 /* each of which holds its own address */
};

/* On loopback. It prints the port. */
int rival_listen(void);
int rival_accept(int listener);

/* Listens, and serves for ever. `answer` returns false to have the client closed. */
_Noreturn void rival_serve(bool (*answer)(int fd));
