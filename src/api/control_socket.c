#include "api/control_socket.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <sys/file.h>
#include <sys/socket.h>

#include "api/control_path.h"
#include "util/folders.h"

enum {
    SOCKET_UMASK = 0117, /* mode 0660 */
    LOCK_ATTEMPTS = 100,
    LOCK_PAUSE_USEC = 10000,
};

/* Without this, two daemons that start together could take each other's socket for dead. */
static int lock_folder(struct sockaddr_un address)
{
    int fd = open(dirname(address.sun_path), O_RDONLY | O_DIRECTORY | O_CLOEXEC);

    for (int i = 0; fd >= 0 && i < LOCK_ATTEMPTS; i++) {
        if (flock(fd, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK)
            break;
        usleep(LOCK_PAUSE_USEC);
    }
    return fd;
}

static int new_socket(void)
{
    return socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
}

/* Returns NULL once the path is free, or else what is in the way. */
static const char *remove_if_dead(const struct sockaddr_un *address)
{
    CLEANUP(closep) int probe = new_socket();
    struct stat status;

    if (lstat(address->sun_path, &status) < 0)
        return NULL;
    if (!S_ISSOCK(status.st_mode))
        return "something other than a socket is there";
    if (connect(probe, (const struct sockaddr *)address, sizeof(*address)) == 0 || errno == EAGAIN)
        return "another modbusd is using it";
    if (errno != ECONNREFUSED || unlink(address->sun_path) < 0)
        return strerror(errno);
    return NULL;
}

static const char *bind_and_listen(struct control_socket *control, int fd)
{
    const char *problem = remove_if_dead(&control->address);

    if (problem)
        return problem;

    mode_t previous = umask(SOCKET_UMASK);
    int result = bind(fd, (const struct sockaddr *)&control->address, sizeof(control->address));
    umask(previous);

    if (result < 0 || lstat(control->address.sun_path, &control->status) < 0 ||
        listen(fd, SOMAXCONN) < 0)
        return strerror(errno);
    return NULL;
}

int control_socket_open(struct control_socket *control, const char *path, bool make_folder,
                        struct phrase *error)
{
    CLEANUP(closep) int fd = new_socket();
    const char *problem = fd < 0 ? strerror(errno) : NULL;

    if (!control_path_to_address(&control->address, path))
        problem = "a socket's path has 1 to 107 bytes";

    int result = !problem && make_folder ? make_parent_folders(path) : 0;
    if (result < 0)
        problem = strerror(-result);
    if (!problem) {
        int lock = lock_folder(control->address);
        problem = bind_and_listen(control, fd);
        closep(&lock);
    }
    if (!problem)
        return take_fd(&fd);

    *error = phrase_format("cannot open the control socket %s: %s",
                           text_excerpt(path, strlen(path)).text, problem);
    return -1;
}

void control_socket_clear(struct control_socket *control)
{
    struct stat status;

    if (S_ISSOCK(control->status.st_mode) && lstat(control->address.sun_path, &status) == 0 &&
        status.st_dev == control->status.st_dev && status.st_ino == control->status.st_ino)
        unlink(control->address.sun_path);
    *control = (struct control_socket){ 0 };
}
