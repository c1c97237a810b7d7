sources += files(
  'access.c',
  'answer.c',
  'broadcast.c',
  'client.c',
  'execute.c',
  'explain.c',
  'hints.c',
  'parked.c',
  'refusal.c',
  'usage.c',
)
