/* What the last process handed over, from its bytes into a map. */
#include "daemon/handover/format.h"
#include "map/migration.h"
#include "support.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    CLEANUP(freep) uint8_t *bytes = malloc(size + !size);
    CLEANUP(parcel_clear) struct parcel parcel = { 0 };

    if (parcel_unpack(&parcel, memcpy(bytes, data, size), size))
        return 0;

    MAP map = sample_map();
    CLEANUP(migration_clear) struct migration migration = { 0 };
    COMMIT_QUEUE commit_queue;

    open_commit_queue(&commit_queue);
    require(migration_match(&migration, map, (const void *)parcel.points.data,
                            parcel.points.length / sizeof(void *)) == 0);
    migration_apply(&migration, map, &commit_queue, USEC_PER_SECOND);
    require_sound_map(map);

    const struct connection_state *states = (const void *)parcel.connections.data;
    for (size_t i = 0; i < parcel.connections.length / sizeof(*states); i++) {
        require(states[i].input_size <= TURN_SIZE);
        stream_peek(&states[i].client, states[i].input, states[i].input_size);
    }
    return 0;
}
