#include "daemon/handover/handover.h"

#include <errno.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include "daemon/apply.h"
#include "daemon/handover/format.h"
#include "map/write/expiry.h"
#include "util/clock.h"
#include "util/descriptors.h"

enum {
    FDS_PER_MESSAGE = 250, /* the kernel takes 253; an even number fills the space exactly */
};

union fds_control {
    struct cmsghdr header;
    char space[CMSG_SPACE(FDS_PER_MESSAGE * sizeof(int))];
};

static const struct log_fields handover_fields = { .event = "handover" };

static bool send_fds(int socket, const int *fds, size_t count)
{
    union fds_control control = { .space = { 0 } };
    struct msghdr message = {
        .msg_iov = &(struct iovec){ &(char){ 0 }, 1 },
        .msg_iovlen = 1,
        .msg_control = &control,
        .msg_controllen = CMSG_SPACE(count * sizeof(int)),
    };

    control.header = (struct cmsghdr){ .cmsg_len = CMSG_LEN(count * sizeof(int)),
                                       .cmsg_level = SOL_SOCKET,
                                       .cmsg_type = SCM_RIGHTS };
    memcpy(CMSG_DATA(&control.header), fds, count * sizeof(int));
    return sendmsg(socket, &message, MSG_DONTWAIT) == 1;
}

/* Returns how many came. `whole` is cleared if more were sent, as the rest would be misnumbered. */
static size_t receive_fds(int socket, int fds[static FDS_PER_MESSAGE], bool *whole)
{
    union fds_control control = { .space = { 0 } };
    struct msghdr message = {
        .msg_iov = &(struct iovec){ &(char){ 0 }, 1 },
        .msg_iovlen = 1,
        .msg_control = &control,
        .msg_controllen = sizeof(control),
    };

    if (recvmsg(socket, &message, MSG_DONTWAIT | MSG_CMSG_CLOEXEC) != 1 ||
        control.header.cmsg_type != SCM_RIGHTS)
        return 0;

    size_t size = control.header.cmsg_len - CMSG_LEN(0);
    *whole = !(message.msg_flags & MSG_CTRUNC);
    memcpy(fds, CMSG_DATA(&control.header), size);
    return size / sizeof(int);
}

/* In the packed state's order. Those that don't fit are lost, and their clients reconnect. */
static void send_connections(int socket, const struct connection_table *connections)
{
    const struct connection_entry *entry = connection_table_first(connections);

    while (entry) {
        int fds[FDS_PER_MESSAGE];
        size_t count = 0;

        for (; entry && count < FDS_PER_MESSAGE; entry = connection_table_next(entry))
            fds[count++] = connection_describe(entry).fd;
        if (!send_fds(socket, fds, count))
            return;
    }
}

static bool write_all(int fd, const struct buffer *bytes)
{
    errno = ENOMEM;
    return !bytes->failed && descriptor_write_all(fd, bytes->data, bytes->length);
}

void handover_send(struct daemon *daemon)
{
    const struct connection_table *connections = &daemon->server->pool.connections;
    CLEANUP(buffer_clear) struct buffer bytes = { 0 };
    CLEANUP(closep) int state_fd = memfd_create("modbusd-handover", MFD_CLOEXEC);
    int pair[2];

    connection_close_tls(&daemon->server->pool);
    map_expire(daemon->config->map, clock_now());
    handover_state_pack(&bytes, daemon->config->map, store_points(daemon->store), connections,
                        upstreams_quiet_until(daemon->upstreams), clock_now());
    if (state_fd < 0 || !write_all(state_fd, &bytes) ||
        socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, pair) < 0) {
        log_entry(LOG_LEVEL_ERROR, handover_fields, "cannot hand over connections and values: %s",
                  strerror(errno));
        return;
    }

    send_connections(pair[0], connections);
    systemd_store_fd(STORED_STATE, state_fd);
    systemd_store_fd(STORED_CONNECTIONS, pair[1]);
    systemd_sync();
    close(pair[0]);
    close(pair[1]);
}

static const char *read_state(struct handover_state *handover, struct buffer *bytes, int fd)
{
    struct stat status;

    if (fstat(fd, &status) < 0)
        return strerror(errno);

    size_t size = (size_t)status.st_size;
    char *room = buffer_reserve(bytes, size);
    if (!room || pread(fd, room, size, 0) != status.st_size)
        return "it can't be read whole";

    const char *problem = handover_state_unpack(handover, (uint8_t *)room, size);
    usec_t written =
        (usec_t)status.st_mtim.tv_sec * USEC_PER_SECOND + (usec_t)status.st_mtim.tv_nsec / 1000;
    if (handover->time == 0)
        handover->time = clock_ago(usec_until(clock_calendar(), written));
    return problem;
}

static size_t resume_connections(struct daemon *daemon, const struct handover_state *handover,
                                 int socket)
{
    struct connection_state *states = (void *)handover->connections.data;
    size_t n_states = handover->connections.length / sizeof(*states);
    size_t n_resumed = 0;
    int fds[FDS_PER_MESSAGE];
    bool whole = true;

    descriptors_raise_limit(n_states + daemon->server->admission.max_connections);
    for (size_t count;
         whole && n_resumed < n_states && (count = receive_fds(socket, fds, &whole)) > 0;) {
        for (size_t i = 0; i < count; i++) {
            if (n_resumed == n_states) {
                close(fds[i]);
                continue;
            }
            states[n_resumed].fd = fds[i];
            states[n_resumed].client.waiting_since = handover->time;
            admission_resume_or_close(&daemon->server->admission, &states[n_resumed++]);
        }
    }
    return n_resumed;
}

static bool match_points(struct migration *migration, struct map *map, struct store *store,
                         const struct handover_state *handover)
{
    size_t count = handover->points.length / sizeof(void *);

    return migration_match(migration, map, (const void *)handover->points.data, count) == 0 &&
           store_inherit_points(store, (const void *)handover->stored.data, count);
}

void handover_receive(struct daemon *daemon, struct config **config, struct handover_fds *inherited)
{
    CLEANUP(buffer_clear) struct buffer bytes = { 0 };
    CLEANUP(handover_state_clear) struct handover_state handover = { 0 };
    CLEANUP(migration_clear) struct migration migration = { 0 };
    bool offered = inherited->state >= 0 || inherited->connections >= 0;
    const char *problem = offered ? read_state(&handover, &bytes, inherited->state) : NULL;

    if (offered && !problem && !match_points(&migration, (*config)->map, daemon->store, &handover))
        problem = "out of memory";
    if (problem)
        migration_clear(&migration);
    else
        daemon->upstreams->context.rtu_quiet_until = handover.rtu_quiet_until;
    apply_swap_config(daemon, config, &migration);
    if (!offered)
        return;

    /* A hand-over is good for one start only: after a later crash its values would be old ones. */
    systemd_unstore_fds(STORED_STATE);
    systemd_unstore_fds(STORED_CONNECTIONS);
    systemd_sync();

    if (problem) {
        log_entry(LOG_LEVEL_WARNING, handover_fields,
                  "starting clean: what the last process handed over can't be used, as %s",
                  problem);
        return;
    }

    notes_log(LOG_LEVEL_WARNING, "handover", "removed ", &migration.removed);
    notes_log(LOG_LEVEL_WARNING, "handover", "reset ", &migration.reset);
    notes_log(LOG_LEVEL_WARNING, "storage", "", &migration.restored);
    log_entry(LOG_LEVEL_INFO, handover_fields,
              "took over the live values, and %zu of %zu connections",
              resume_connections(daemon, &handover, inherited->connections),
              handover.connections.length / sizeof(struct connection_state));
}

void handover_fds_clear(struct handover_fds *inherited)
{
    closep(&inherited->state);
    closep(&inherited->connections);
}
