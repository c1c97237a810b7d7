#include "util/paths.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/stat.h>

#define SYSTEM_FOLDER "/run/modbusd"
#define SOCKET_NAME "/control.sock"

/* The XDG specification has a relative path ignored. */
static const char *folder_from(const char *variable)
{
    const char *value = getenv(variable);

    return value && value[0] == '/' ? value : NULL;
}

static struct phrase user_state_folder(void)
{
    const char *xdg = folder_from("XDG_STATE_HOME");
    const char *home = folder_from("HOME");

    return xdg ? phrase_format("%s/modbusd", xdg)
               : phrase_format("%s/.local/state/modbusd", home ? home : "");
}

static struct phrase user_path(void)
{
    const char *runtime = folder_from("XDG_RUNTIME_DIR");

    if (runtime)
        return phrase_format("%s/modbusd" SOCKET_NAME, runtime);
    return phrase_format("%s" SOCKET_NAME, user_state_folder().text);
}

static bool runs_the_system_daemon(void)
{
    struct stat status;

    return geteuid() == 0 || (stat(SYSTEM_FOLDER, &status) == 0 && status.st_uid == geteuid());
}

static struct phrase choose(bool users_own)
{
    const char *chosen = getenv("MODBUSD_SOCKET");

    if (chosen && chosen[0] != '\0')
        return phrase_format("%s", chosen);
    return users_own ? user_path() : phrase_format(SYSTEM_FOLDER SOCKET_NAME);
}

struct phrase control_path_for_daemon(void)
{
    return choose(!runs_the_system_daemon());
}

struct phrase control_path_for_client(void)
{
    return choose(!runs_the_system_daemon() && access(user_path().text, F_OK) == 0);
}

bool control_path_to_address(struct sockaddr_un *address, const char *path)
{
    *address = (struct sockaddr_un){ .sun_family = AF_UNIX };
    snprintf(address->sun_path, sizeof(address->sun_path), "%s", path);
    return path[0] != '\0' && strlen(path) < sizeof(address->sun_path);
}

struct phrase state_folder_for_daemon(void)
{
    return runs_the_system_daemon() ? phrase_format("/var/lib/modbusd") : user_state_folder();
}

int make_parent_folders(const char *path)
{
    CLEANUP(freep) char *copy = strdup(path);

    for (char *slash = copy && *copy ? strchr(copy + 1, '/') : NULL; slash;
         slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        if (access(copy, F_OK) < 0 && mkdir(copy, 0750) < 0 && errno != EEXIST)
            return -errno;
        *slash = '/';
    }
    return copy ? 0 : -ENOMEM;
}

bool sync_folder(const char *path)
{
    CLEANUP(closep) int fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);

    return fd >= 0 && fsync(fd) == 0;
}
