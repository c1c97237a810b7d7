"""What the manual says that a client gets to read."""

from points import FIRST_CELLS


def requests(model):
    """Reads that reach every cell, as their start and count."""
    pairs = [(max(0, point.address - 1), 2) for point in model.config
             if point.kind == "alone" and len(model.holding) > 1]
    return [(address, 1) for address in model.holding] + pairs


def replies(model):
    """What a client gets for each of requests(): registers, an exception code or no reply."""
    served = model.served()
    refused = {address for point in model.config for index in point.elements
               if model.is_refused(point, index) for address in point.addresses_of(index)}

    def reply(start, count):
        alone = FIRST_CELLS["alone"] + start
        cells = [alone] if count == 1 and alone in served else range(start, start + count)
        if refused.intersection(cells):
            return None if model.options.stale_reads == "ignore" else 4
        return [served[cell] for cell in cells]
    return [reply(*request) for request in requests(model)]
