sources += files(
  'access.c',
  'answer.c',
  'broadcast.c',
  'client.c',
  'dispatcher.c',
  'execute.c',
  'explain.c',
  'hints.c',
  'parked.c',
  'refusal.c',
  'refusal_log.c',
  'usage.c',
)
