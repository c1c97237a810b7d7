#include "dispatch/client.h"

void client_apply_rules(struct client *client, const struct map *map)
{
    client->grant =
        access_grant(&map->access, (struct credentials){ .address = &client->address,
                                                         .listen_index = client->listen_index,
                                                         .role = client->role });
}

bool client_reaches(const struct client *client, const struct map *map, const struct device *device)
{
    return device &&
           access_decide(&map->access, &client->grant, &device->rules).allow != ALLOW_NONE;
}

void client_reconfigure(struct client *client, const struct map *map, int listen_index)
{
    client->old_listen_index = client->listen_index;
    client->listen_index = listen_index;
    client_apply_rules(client, map);

    /* The logged refusals were about the old map. */
    client->last_refusal = (struct past_refusal){ 0 };
    client->refusals_logged = 0;
}
