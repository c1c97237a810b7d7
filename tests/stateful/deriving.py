"""What the manual says of `formula`, `valid_while` and `integrate`."""

from points import up_to_zero


def settle(model, written=()):
    """Brings every derived point up to date, after a change that wrote these elements."""
    for point in model.derived_points:  # each comes after its inputs
        if point.integrate:
            model.history[point].rate = point.integrate.result(model) or 0
        elif point.formula:
            compute(model, point)
        else:
            check_validity(model, point, written)


def holds_now(model, point):
    return not point.valid_while or bool(point.valid_while.result(model))


def result_of(model, point):
    """None if it is stale."""
    result = point.formula.result(model) if holds_now(model, point) else None
    if result is None:
        return None
    value = up_to_zero(result) if point.type == "string" else point.nearest(result)
    return value if point.takes(value) else None


def compute(model, point):
    history, value = model.history[point], result_of(model, point)
    if value is None:
        if history.fresh:
            model.make_stale(point, 0)
    elif not history.fresh or value != model.value(point, 0):
        model.store(model.cells(point, 0, value), "formula")
        history.fresh, history.writer, history.from_source = {0}, "formula", "all"


def check_validity(model, point, written):
    """The written values stay in the model's registers, even while a fallback hides them."""
    history = model.history[point]
    was_valid, history.is_valid = history.is_valid, holds_now(model, point)
    for index in sorted(history.fresh):
        if history.is_valid:
            if not was_valid:
                model.tell(point, index, model.value(point, index), "valid_while")
        elif point.fallback is None:
            if was_valid:
                model.tell(point, index, None, "stale")
        elif was_valid or (point, index) in written and model.value(point, index) != point.fallback:
            model.tell(point, index, point.fallback, "fallback")


def integrate(model, seconds):
    for point in model.derived_points:
        history = model.history[point]
        if point.integrate and history.rate:
            low, high = point.limits or point.range
            history.total = min(max(history.total + history.rate * seconds, low), high)
            history.writer, history.is_due = history.writer or "integrate", point.retain
            if point.nearest(history.total) != model.value(point, 0):
                model.store(model.cells(point, 0, point.nearest(history.total)), "integrate")
                history.writer = "integrate"


def due_points(model):
    return [point for point in model.config if model.history[point].is_due]


def store_totals(model):
    """As is done once a minute, and at a stop."""
    for point in due_points(model):
        model.unstored[point.key], model.history[point].is_due = model.row(point), False
    model.commit()
