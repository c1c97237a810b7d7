sources += files(
  'access.c',
  'answer.c',
  'broadcast.c',
  'client.c',
  'execute.c',
  'hints.c',
  'parked.c',
  'refusal.c',
  'usage.c',
)
