#include "daemon/systemd.h"

#include <stdarg.h>
#include <stdio.h>
#include <systemd/sd-daemon.h>

#include "net/socket.h"
#include "util/descriptors.h"
#include "util/log.h"

static bool take_inherited_fd(struct server *server, struct handover_fds *inherited, int fd,
                              const char *name)
{
    bool is_state = strcmp(name, STORED_STATE) == 0;
    bool is_own = strcmp(name, STORED_LISTENER) == 0;

    if (is_state || strcmp(name, STORED_CONNECTIONS) == 0) {
        int *slot = is_state ? &inherited->state : &inherited->connections;
        closep(slot);
        *slot = fd;
        return true;
    }
    if (socket_adopt(fd)) {
        if (listener_set_adopt(&server->listeners, fd, !is_own))
            return true;
        log_error("cannot start a listener: out of memory");
        return false;
    }

    close(fd);
    if (is_own || strncmp(name, "handover", strlen("handover")) == 0) {
        systemd_unstore_fds(name); /* it is another release's, or no longer usable */
        return true;
    }
    log_error("inherited descriptor %d is not a listening TCP socket, nor for UDP. "
              "In the socket unit, use ListenStream= with a port, and Accept=no.",
              fd);
    return false;
}

bool systemd_inherit_fds(struct server *server, struct handover_fds *inherited)
{
    CLEANUP(freep) char **names = NULL;
    int count = sd_listen_fds_with_names(true, &names);
    bool succeeded = count >= 0;

    if (count < 0)
        log_error("cannot take the sockets that systemd passed: %s", strerror(-count));
    for (int i = 0; i < count; i++) {
        succeeded =
            succeeded && take_inherited_fd(server, inherited, SD_LISTEN_FDS_START + i, names[i]);
        free(names[i]);
    }
    return succeeded;
}

bool systemd_is_managing(void)
{
    return getenv("NOTIFY_SOCKET") != NULL;
}

static void send_message(const char *message, int fd)
{
    /* Notifying opens a socket. If clients held every descriptor, the watchdog would kill us. */
    bool had_spare = descriptors_release_spare();

    sd_pid_notify_with_fds(0, false, message, &fd, fd >= 0);
    if (had_spare)
        descriptors_hold_spare();
}

void systemd_notify(const char *format, ...)
{
    char message[2048];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(message, sizeof(message), format, arguments);
    va_end(arguments);
    send_message(message, -1);
}

void systemd_store_fd(const char *name, int fd)
{
    /* Without FDPOLL=0, systemd would drop a socket whose other end has gone with this process. */
    send_message(phrase_format("FDSTORE=1\nFDPOLL=0\nFDNAME=%s", name).text, fd);
}

void systemd_unstore_fds(const char *name)
{
    systemd_notify("FDSTOREREMOVE=1\nFDNAME=%s", name);
}

void systemd_store_listeners(const struct server *server)
{
    const struct listener *listener;

    systemd_unstore_fds(STORED_LISTENER);
    TAILQ_FOREACH(listener, &server->listeners.list, link) {
        if (!listener->from_unit)
            systemd_store_fd(STORED_LISTENER, listener->fd);
    }
}

void systemd_sync(void)
{
    sd_notify_barrier(false, 2 * USEC_PER_SECOND);
}

usec_t systemd_watchdog_interval(void)
{
    uint64_t timeout;

    return sd_watchdog_enabled(false, &timeout) > 0 ? timeout / 2 : 0;
}
