"""Finds an order of overlapping writes that explains all that the daemon said and did."""

import writers
from actions import Command, Wait
from comparing import same_events, same_news


def may_go_first(action, others):
    """Not before an earlier one of its sender, nor one that was answered before it was sent."""
    if action.is_held and any(isinstance(other, Wait) for other in others):
        return False
    return not any(other.sent_at < action.sent_at and (
        other.answered_at < action.sent_at or (action.sender and other.sender == action.sender))
        for other in others)


def outcomes(model, action):
    """Yields each model that the action may leave, given how it ended."""
    if action.can_be_late and model.now > action.sent and action.sent_at > 0:
        after = model.clone()
        if isinstance(action, Command):
            writers.lose_command(after, action.sent)
        if action.outcome != 0:
            yield after
        return
    # Read-only flags are compared when a write is checked, which may be before it has waited.
    for checks_flags in (True, False) if action.is_held else (True,):
        after = model.clone()
        if action.outcome in (action.simulate(after, checks_flags), None):
            yield after
        # Writes that leave the disk as it was may not notice that it is failing.
        after = model.clone()
        after.disk_fails = False
        if model.disk_fails and action.outcome in (action.simulate(after, checks_flags), None):
            after.disk_fails = True
            yield after


def find_order(model, actions, events, is_final):
    """Returns the model after the actions, or None if no order of them gives these events."""
    if not actions:
        return model if not events and is_final(model) else None
    for action in actions:
        rest = [other for other in actions if other is not action]
        for after in outcomes(model, action) if may_go_first(action, rest) else ():
            announced, after.events = after.events, []
            for count in counts_that_match(model, action, announced, events):
                if found := find_order(after, rest, events[count:], is_final):
                    return found
    return None


def counts_that_match(before, action, announced, events):
    """How many of the first events may be those that the action has announced."""
    if isinstance(action, Wait):
        return [count for count in range(len(events) + 1)
                if same_news(before, announced, events[:count])]
    return [len(announced)] if same_events(announced, events[:len(announced)]) else []
