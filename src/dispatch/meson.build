sources += files(
  'access.c',
  'answer.c',
  'broadcast.c',
  'client.c',
  'deferred.c',
  'dispatcher.c',
  'execute.c',
  'explain.c',
  'hints.c',
  'refusal.c',
  'refusal_log.c',
  'usage.c',
)
