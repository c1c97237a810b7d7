sources += files(
  'cache.c',
  'channel.c',
  'link.c',
  'load.c',
  'lookup.c',
  'opener.c',
  'poll_plan.c',
  'poller.c',
  'settings.c',
  'units.c',
  'upstreams.c',
)
