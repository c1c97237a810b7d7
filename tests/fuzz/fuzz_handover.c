/* What the last process handed over, from its bytes into a map. */
#include "daemon/handover/format.h"
#include "map/migration.h"
#include "support.h"

/* It polls the remote device of handover-v5.bin. Nothing here connects to it. */
static const char polling[] =
    "upstreams = ( { name = \"u\"; host = \"127.0.0.1\"; port = 39821; } );"
    "devices = ( { name = \"meter\"; poll = { upstream = \"u\"; unit_id = 7; };"
    "coils = ( { address = 0; } ); holding_registers = ("
    "{ address = 0; type = \"float32\"; invalid = \"NaN\"; },"
    "{ address = 2; count = 2; invalid = 9; max_age = 0; }, { address = 4; bit = 3; } ); } );";

static void migrate_polled_values(const struct handover_state *handover)
{
    CLEANUP(config_freep) struct config *config = config_from(polling, sizeof(polling) - 1);
    CLEANUP(migration_clear) struct migration migration = { 0 };

    require(config);
    require(migration_match(&migration, config->map, (const void *)handover->points.data,
                            handover->points.length / sizeof(void *)) == 0);
    migration_apply(&migration, config->map, USEC_PER_SECOND);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    CLEANUP(freep) uint8_t *bytes = malloc(size + !size);
    CLEANUP(handover_state_clear) struct handover_state handover = { 0 };

    if (handover_state_unpack(&handover, memcpy(bytes, data, size), size))
        return 0;

    MAP map = sample_map();
    CLEANUP(migration_clear) struct migration migration = { 0 };
    CLEANUP(stored_points_clear) struct stored_points old = { 0 };
    CLEANUP(stored_points_clear) struct stored_points next = { 0 };

    require(migration_match(&migration, map, (const void *)handover.points.data,
                            handover.points.length / sizeof(void *)) == 0);
    require(stored_points_copy(&old, (const void *)handover.stored.data,
                               handover.stored.length / sizeof(struct stored_point)) == 0);
    require(stored_points_init(&next, map) == 0);
    migration_apply(&migration, map, USEC_PER_SECOND);
    stored_points_migrate(&next, &old, &migration);
    require_valid_map(map);
    migrate_polled_values(&handover);

    const struct connection_state *states = (const void *)handover.connections.data;
    for (size_t i = 0; i < handover.connections.length / sizeof(*states); i++) {
        require(states[i].input_size <= TURN_SIZE);
        stream_peek(&states[i].client, states[i].input, states[i].input_size);
    }
    return 0;
}
