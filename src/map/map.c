#include "map/map.h"

#include "protocol/reply.h"

struct map *map_new(void)
{
    return calloc(1, sizeof(struct map));
}

void map_free(struct map *map)
{
    for (size_t i = 0; i < map->n_devices; i++)
        device_free(map->devices[i]);
    free(map);
}

size_t map_count_points(const struct map *map)
{
    size_t count = 0;

    for (size_t i = 0; i < map->n_devices; i++) {
        for (int kind = 0; kind < TABLE_KIND_COUNT; kind++)
            count += map->devices[i]->tables[kind].n_points;
    }
    return count;
}

size_t map_answer(struct map *map, uint8_t unit, const uint8_t *pdu, size_t size,
                  uint8_t reply[static PDU_SIZE_MAX])
{
    struct device *device = map->units[unit];
    struct request request;
    uint8_t cells[CELLS_SIZE_MAX];

    if (!device && map->ignore_unknown_units)
        return 0;
    if (!device)
        return reply_encode_exception(reply, pdu[0], EXCEPTION_UNKNOWN_UNIT);

    enum exception exception = request_parse(&request, pdu, size);
    if (exception == EXCEPTION_NONE)
        exception = device_execute(device, &request, cells);
    if (exception != EXCEPTION_NONE)
        return reply_encode_exception(reply, pdu[0], exception);
    return reply_encode(reply, &request, cells, &device->identity);
}
