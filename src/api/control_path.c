#include "api/control_path.h"

#include <stdio.h>
#include <sys/socket.h>

#include "state/folder.h"
#include "util/folders.h"

#define SOCKET_NAME "/control.sock"

static struct phrase user_path(void)
{
    const char *runtime = folder_from_environment("XDG_RUNTIME_DIR");

    if (runtime)
        return phrase_format("%s/modbusd" SOCKET_NAME, runtime);
    return phrase_format("%s" SOCKET_NAME, state_folder_of_user().text);
}

static struct phrase choose(bool users_own)
{
    const char *chosen = getenv("MODBUSD_SOCKET");

    if (chosen && chosen[0] != '\0')
        return phrase_format("%s", chosen);
    return users_own ? user_path() : phrase_format(SERVICE_RUNTIME_FOLDER SOCKET_NAME);
}

struct phrase control_path_for_daemon(void)
{
    return choose(!user_runs_system_daemon());
}

struct phrase control_path_for_client(void)
{
    return choose(!user_runs_system_daemon() && access(user_path().text, F_OK) == 0);
}

bool control_path_to_address(struct sockaddr_un *address, const char *path)
{
    *address = (struct sockaddr_un){ .sun_family = AF_UNIX };
    snprintf(address->sun_path, sizeof(address->sun_path), "%s", path);
    return path[0] != '\0' && strlen(path) < sizeof(address->sun_path);
}
