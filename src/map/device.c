#include "map/device.h"

#include "map/write.h"

struct device *device_new(void)
{
    struct device *device = calloc(1, sizeof(*device));

    for (int kind = 0; device && kind < TABLE_KIND_COUNT; kind++)
        device->served_from[kind] = (enum table_kind)kind;
    return device;
}

void device_free(struct device *device)
{
    for (int kind = 0; kind < TABLE_KIND_COUNT; kind++)
        table_clear(&device->tables[kind]);
    free(device->name);
    free(device);
}

static enum exception execute_write(const struct device *device, struct table *table,
                                    const struct request *request)
{
    const uint8_t *present = table_find_cells(table, request->write);
    uint8_t cells[CELLS_SIZE_MAX];

    if (!present)
        return EXCEPTION_ILLEGAL_ADDRESS;

    memcpy(cells, present, request->write.count * table->cell_size);
    request_modify(request, cells);

    struct write write = { table, request->write, cells };
    enum exception exception = write_check(&write, device->whole_writes);
    if (exception == EXCEPTION_NONE)
        write_apply(&write);
    return exception;
}

enum exception device_execute(struct device *device, const struct request *request,
                              uint8_t cells[static CELLS_SIZE_MAX])
{
    struct table *table = &device->tables[device->served_from[request->function->table]];
    struct range read = request->read;

    if (request->function->layout == LAYOUT_IDENTIFICATION)
        return identity_check(&device->identity, request->identity);

    if (read.count > 0 &&
        !(device->zero_gaps ? table_spans(table, read) : table_find_cells(table, read) != NULL))
        return EXCEPTION_ILLEGAL_ADDRESS;

    if (request->write.count > 0) {
        enum exception exception = execute_write(device, table, request);
        if (exception != EXCEPTION_NONE)
            return exception;
    }

    if (read.count > 0)
        table_read(table, read, cells);
    return EXCEPTION_NONE;
}
