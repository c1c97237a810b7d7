#include "daemon/service.h"

#include <stdarg.h>
#include <stdio.h>
#include <systemd/sd-daemon.h>

#include "net/socket.h"
#include "util/descriptors.h"
#include "util/log.h"

int service_adopt_sockets(struct server *server)
{
    int count = sd_listen_fds(true);

    if (count < 0) {
        log_error("cannot take the sockets that systemd passed: %s", strerror(-count));
        return -1;
    }

    for (int fd = SD_LISTEN_FDS_START; fd < SD_LISTEN_FDS_START + count; fd++) {
        if (!socket_adopt(fd)) {
            log_error("inherited descriptor %d is not a listening TCP socket. "
                      "In the socket unit, use ListenStream= with a port, and Accept=no.",
                      fd);
            return -1;
        }
        if (!server_add_listener(server, fd))
            return -1;
    }
    return count;
}

void service_notify(const char *format, ...)
{
    char message[1024];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(message, sizeof(message), format, arguments);
    va_end(arguments);

    /* sd_notify() opens a socket. If clients held every descriptor, the watchdog would kill us. */
    bool had_spare = descriptors_release_spare();
    sd_notify(false, message);
    if (had_spare)
        descriptors_hold_spare();
}

usec_t service_watchdog_interval(void)
{
    uint64_t timeout;

    return sd_watchdog_enabled(false, &timeout) > 0 ? timeout / 2 : 0;
}
